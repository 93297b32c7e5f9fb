"""The grids that people have: scaled rows and columns, periodic axes, layers and solid cells."""
import numpy as np
import pytest
import scipy.ndimage as ndimage

from grids import System, diffusion, residuals, solve_file, solve_in_host, with_random_b

OPTIONS = {"precond": "mg", "method": "bicgstab", "tol": "1e-8"}
SINGULAR = {**OPTIONS, "null-space": "constant"}
EVERY_WALL = (0, 1, 2, 3)


def plane(nx, ny):
    return np.ones((1, ny, nx))


def smooth_noise(shape, width, seed=5):
    field = ndimage.gaussian_filter(np.random.default_rng(seed).standard_normal(shape), width)
    return field / field.std()


def stretched(walls, n=96):
    """Cells that grow 300-fold from a corner. Returns the fluxes' matrix and the cells' volumes."""
    width = np.geomspace(1, 300, n)
    dx, dy = width[None, None, :] * plane(n, n), width[None, :, None] * plane(n, n)
    return diffusion([dy / dx, dx / dy, plane(n, n)], walls), dx * dy


def per_volume(walls=EVERY_WALL):
    values, volume = stretched(walls)
    return values / volume[..., None]


def drift():
    """Scharfetter and Gummel's fluxes: a symmetric matrix times the exponential of a potential."""
    weight = np.exp(3 * smooth_noise((1, 90, 110), (0, 9, 9)))
    values = diffusion(1 / weight, EVERY_WALL)
    values[..., 0] *= weight
    for d in range(4):
        values[..., 1 + d] *= np.roll(weight, 1 - 2 * (d % 2), 2 - d // 2)
    return values


def tiny_units():
    values = 1e-25 * diffusion(plane(80, 70), EVERY_WALL)
    values[:, :, 0] = [1, 0, 0, 0, 0, 0, 0]
    return values


def free_inflow():
    values = diffusion(plane(17, 192), (1, 2, 3))
    for direction, speed, upwind in ((0, 10, np.s_[:, :, 1:]), (2, 1, np.s_[:, 1:, :])):
        values[(*upwind, 0)] += speed
        values[(*upwind, 1 + direction)] -= speed
    return values


def polar(rings=64, rays=128):
    radius = (np.arange(rings) + 0.5)[None, :, None] * plane(rays, rings)
    angle = 2 * np.pi / rays
    return diffusion([1 / (radius * angle), radius * angle, radius], (3,), (1, 0, 0))


def layers():
    """Each layer has a field of its own, and most of them are nearly sealed from the next."""
    k = np.exp(2.5 * smooth_noise((24, 60, 30), (0, 2, 2)))
    across = k * np.where(smooth_noise(k.shape, (0, 2, 2), 6) > 0.3, 30, 1e-3)
    return diffusion([k, 4 * k, across], (2, 3))


GRIDS = {
    "per-volume": (per_volume, (0, 0, 0), 30),
    "drift": (drift, (0, 0, 0), 30),
    "tiny-units": (tiny_units, (0, 0, 0), 30),
    "free-inflow": (free_inflow, (0, 0, 0), 30),
    "polar": (polar, (1, 0, 0), 40),
    "layers": (layers, (0, 0, 0), 30),
}


@pytest.mark.parametrize("ranks", [1, 3])
def test_multigrid_solves_each_kind_in_each_form(ranks):
    systems = [with_random_b(make(), periodic=wraps) for make, wraps, _ in GRIDS.values()]
    tiny = systems[list(GRIDS).index("tiny-units")]
    tiny.b[:] *= tiny.values[..., 0].ravel()  # so that x has one size throughout
    jobs = [(form, [system], OPTIONS) for system in systems for form in ("coefficients", "rows")]
    for index, [result] in enumerate(solve_in_host(jobs, ranks)):
        name, system = list(GRIDS)[index // 2], systems[index // 2]
        assert result["code"] == 0 and result["iterations"] <= GRIDS[name][2], (name, result)
        assert residuals(system, result["x"])[0] <= 1.01e-8, name


def test_new_values_get_the_scaling_that_they_need():
    flow = diffusion(plane(96, 96), EVERY_WALL)
    flow[:, :, 1:, :2] += [5, -5]
    steps = [stretched(EVERY_WALL)[0], per_volume(), 3 * per_volume(), flow, per_volume()]
    systems = list(map(with_random_b, steps))
    for results in solve_in_host([(form, systems, OPTIONS) for form in ("coefficients", "rows")]):
        for system, result in zip(systems, results):
            assert result["code"] == 0 and residuals(system, result["x"])[0] <= 1.01e-8
        assert max(result["iterations"] for result in results[:4]) <= 30


@pytest.mark.parametrize("ranks", [1, 3])
def test_a_periodic_channel_costs_no_more_than_one_with_walls(ranks):
    systems = [with_random_b(diffusion(plane(2048, 24), periodic=wraps), periodic=wraps)
               for wraps in ((0, 0, 0), (1, 0, 0))]
    [walls], [periodic] = solve_in_host([("coefficients", [s], SINGULAR) for s in systems], ranks)
    assert periodic["code"] == 0 and periodic["iterations"] <= min(30, walls["iterations"] + 2)
    b = systems[1].b - systems[1].b.mean()
    assert residuals(systems[1], periodic["x"], b)[0] <= 1.01e-8


@pytest.mark.parametrize("ranks", [1, 3])
def test_b_is_made_consistent_with_the_left_null_vector(ranks):
    system, volume = with_random_b(per_volume(walls=())), stretched(())[1].ravel()
    b = system.b - volume @ system.b / volume.sum()
    [[in_host]] = solve_in_host([("coefficients", [system], SINGULAR)], ranks)
    for result in (in_host, solve_file(system, SINGULAR, ranks)):
        assert result["code"] == 0 and residuals(system, result["x"], b)[0] <= 1.01e-8


@pytest.mark.parametrize("ranks", [1, 3])
def test_each_region_has_its_own_mean_and_solid_cells_keep_their_values(ranks):
    k = plane(60, 66)
    k[:, :, 30], k[:, 20:30, 5:15] = 0, 0
    values = diffusion(k)
    values[k == 0, 0] = 1
    system, regions = with_random_b(values), ndimage.label(k)[0].ravel()
    b = system.b.copy()
    for region in (1, 2):
        b[regions == region] -= b[regions == region].mean()
    jobs = [(form, [system], SINGULAR) for form in ("coefficients", "rows")]
    for [result] in solve_in_host(jobs, ranks):
        assert result["code"] == 0 and residuals(system, result["x"], b)[0] <= 1.01e-8
        assert result["x"][regions == 0] == pytest.approx(system.b[regions == 0], abs=1e-5)
        assert max(abs(result["x"][regions == region].mean()) for region in (1, 2)) < 1e-8


def test_a_singular_matrix_with_few_digits_is_explained():
    values = diffusion(np.exp(smooth_noise((1, 30, 30), 2)))
    rounded = np.array([float(f"{value:.6e}") for value in values.flat]).reshape(values.shape)
    assert "digits" in solve_file(with_random_b(rounded), SINGULAR)["message"]


def test_auto_takes_multigrid_around_a_solid_body():
    k = plane(120, 100)
    k[:, 40:60, 30:70] = 0
    system = with_random_b(diffusion(k, EVERY_WALL))
    system.b[k.ravel() == 0] = 0
    result = solve_file(system, {**OPTIONS, "precond": "auto"}, 2)
    assert result["precond_used"] == "mg" and result["iterations"] <= 15


def test_a_failure_on_a_dominant_matrix_does_not_call_it_indefinite():
    system = System(diffusion(plane(40, 40), EVERY_WALL), np.ones(1600))
    result = solve_file(system, {**OPTIONS, "tol": "1e-18"})
    assert result["code"] == 1 and "rounding errors" in result["diagnosis"]
    assert "indefinite" not in result["diagnosis"] and "dominant" not in result["diagnosis"]


def test_threads_do_not_cut_across_layers():
    """The coupling across these layers is weak on average, but strong in places."""
    k = np.exp(2.5 * smooth_noise((40, 60, 30), (0, 2, 2)))
    across = k * np.where(smooth_noise(k.shape, (0, 2, 2), 6) > 0.3, 100, 1e-5)
    system = with_random_b(diffusion([k, 4 * k, across], (2, 3)))
    done = solve_file(system, {**OPTIONS, "threads": 2})
    assert done["thread_grid"] == [1, 2, 1] and done["iterations"] <= 30
