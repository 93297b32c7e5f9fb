"""Stored systems that defeat a simple stopping test or a simple choice of preconditioner."""
import numpy as np
import scipy.sparse as sparse
from scipy.sparse.linalg import spsolve

from grids import Stored


def line(count, flux=False):
    a = sparse.diags([-1, 2.0, -1], [-1, 0, 1], (count, count)).tolil()
    if flux:
        a[0, 0] = a[-1, -1] = 1
    return a


def square(side, flux=False):
    return sparse.kronsum(line(side, flux), line(side, flux)).tocsr()


def rod(count):
    """One end is held by a stiff spring, whose row is nearly all of the norm of b."""
    a = line(count)
    a[0, 0], a[-1, -1] = 1002, 1
    return Stored.of(a, np.r_[1000, np.full(count - 1, 1e-6)])


def penalty(side, weight):
    held = weight * (np.arange(side * side) % side == 0)
    return Stored.of(square(side, True) + sparse.diags(held), held + 1e-3)


def tandem_queues(room):
    """The generator of the Markov chain, and the number of jobs in each state."""
    arrive, same = sparse.eye(room, k=1), sparse.eye(room)
    rates = 0.9 * sparse.kron(same, arrive) + sparse.kron(arrive, arrive.T)
    rates += 1.1 * sparse.kron(arrive.T, same)
    jobs = np.add.outer(np.arange(room), np.arange(room)).ravel()
    return (rates - sparse.diags(rates @ np.ones(room * room))).tocsr(), jobs


def steady_state(room):
    """The rates are per second, and the last row says that the probabilities sum to 1."""
    a = sparse.vstack([tandem_queues(room)[0].T.tocsr()[:-1] / 3600, np.ones(room * room)])
    return Stored.of(a, np.arange(room * room) == room * room - 1)


def relative_costs(room):
    """Its rows sum to zero, and no scaling makes it symmetric."""
    generator, jobs = tandem_queues(room)
    return Stored.of(generator, exact(steady_state(room)) @ jobs - jobs)


def plane_strain(nx, ny, poisson_ratio):
    """A clamped cantilever of bilinear elements."""
    def factors(n):
        stiffness, slope = line(n, True), sparse.diags([0.5, -0.5], [-1, 1], (n, n)).tolil()
        slope[0, 0], slope[-1, -1] = -0.5, 0.5
        return stiffness, abs(stiffness) / 6 + sparse.diags(stiffness.diagonal() / 6), slope

    (kx, mx, gx), (ky, my, gy) = (m[1:, 1:] for m in factors(nx + 1)), factors(ny + 1)
    xx, yy, xy = sparse.kron(kx, my), sparse.kron(mx, ky), sparse.kron(gx, gy.T)
    bulk = 2 * poisson_ratio / (1 - 2 * poisson_ratio)
    a = sparse.bmat([[(bulk + 2) * xx + yy, bulk * xy + xy.T],
                     [bulk * xy.T + xy, (bulk + 2) * yy + xx]])
    return Stored.of(a, np.arange(a.shape[0]) >= a.shape[0] - ny - 1)


def bordered(side, coupling, corner):
    """One dense row and column, which come first."""
    border = np.full((side * side, 1), coupling)
    grid = square(side, True) - min(coupling, 0) * sparse.eye(side * side)
    a = sparse.bmat([[[[corner]], border.T], [border, grid]]).tocsr()
    a.eliminate_zeros()
    return Stored.of(a, np.r_[0, 1 + np.random.default_rng(1).normal(size=side * side)])


def exact(system):
    return spsolve(system.matrix().tocsc(), system.b)
