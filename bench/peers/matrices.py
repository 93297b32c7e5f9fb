"""Writes a benchmark's matrix:  matrices.py FOLDER/KIND-SIZE.FORMAT

FORMAT is mtx, or petsc for PETSc's binary format. KIND is one of MAKERS. SIZE is the number of
points for "mesh", and otherwise the points along a side.
"""
import itertools
import math
import sys
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sparse
from scipy.ndimage import gaussian_filter, label
from scipy.spatial import Delaunay


def tp2(side: int) -> Any:
    """Scaled so that its values need all 17 digits."""
    line = sparse.diags([-1, 2, -0.999], [-1, 0, 1], (side, side)) / 3
    return sparse.kronsum(line, line).tocsr()


def shuffled(side: int) -> Any:
    order = np.random.default_rng(1).permutation(side * side)
    return tp2(side)[order][:, order]


def mesh(points: int) -> Any:
    """Diffusion with a drift on the edges of a Delaunay mesh of random points in a cube. They are
    numbered cell by cell of a coarse grid, with about the locality that a mesh generator gives."""
    random = np.random.default_rng(2)
    where = random.random((points, 3))
    where = where[np.lexsort((where * (points / 64) ** (1 / 3)).astype(int).T)]
    start, neighbour = Delaunay(where).vertex_neighbor_vertices
    edges = where[neighbour] - np.repeat(where, np.diff(start), axis=0)
    weights = 1 + 0.1 * edges[:, 0] / np.linalg.norm(edges, axis=1)
    a = sparse.csr_matrix((weights, neighbour, start))
    return (sparse.diags(a @ np.ones(points) + 0.01 * random.random(points)) - a).tocsr()


def simplices(side: int, axes: int) -> tuple[Any, Any, Any]:
    """The points of a jittered lattice in the unit square or cube, the simplices between them, and
    which points are inside. Triangles are Delaunay's, and each cube has Kuhn's six tetrahedra."""
    lattice = np.indices((side,) * axes).reshape(axes, -1).T
    inside = ((lattice > 0) & (lattice < side - 1)).all(axis=1)
    jitter = np.random.default_rng(3).uniform(-1, 1, lattice.shape) * (0.35 if axes == 2 else 0.15)
    points = (lattice + jitter * inside[:, None]) / (side - 1)
    if axes == 2:
        return points, Delaunay(points).simplices, inside
    corners = np.flatnonzero((lattice < side - 1).all(axis=1))
    paths = [np.cumsum([0, *steps]) for steps in itertools.permutations((1, side, side * side))]
    return points, np.concatenate([corners[:, None] + path for path in paths]), inside


def linear_elements(side: int, axes: int, contrast: float = 1, speed: float = 0) -> Any:
    """Diffusion with fixed boundary values. `contrast` is the conductivity in a lattice of balls,
    and `speed` that of a vortex, which is upwinded by the least diffusion that does so."""
    points, cells, inside = simplices(side, axes)
    corners = points[cells]
    edges = corners[:, 1:] - corners[:, :1]
    volume = abs(np.linalg.det(edges)) / math.factorial(axes)
    gradients = np.linalg.inv(edges).transpose(0, 2, 1)
    gradients = np.concatenate([-gradients.sum(axis=1, keepdims=True), gradients], axis=1)
    centre = corners.mean(axis=1)
    conductivity = np.where(np.linalg.norm(centre * 5 % 1 - 0.5, axis=1) < 0.3, contrast, 1)
    places = np.repeat(cells, axes + 1, axis=1).ravel(), np.tile(cells, axes + 1).ravel()

    local = gradients @ gradients.transpose(0, 2, 1) * (conductivity * volume)[:, None, None]
    a = sparse.csr_matrix((local.ravel(), places))
    if speed:
        x, y = np.pi * centre.T
        velocity = speed * np.stack([np.sin(x) * np.cos(y), -np.cos(x) * np.sin(y)], axis=1)
        along = np.einsum("cjk,ck,c->cj", gradients, velocity, volume / (axes + 1))
        flow = sparse.csr_matrix((np.tile(along, axes + 1).ravel(), places))
        upwind = flow.maximum(flow.T).maximum(0)
        a = a + flow - upwind + sparse.diags(upwind @ np.ones(len(points)))
    else:
        a = (a + a.T) / 2
    return a.tocsr()[inside][:, inside]


def trilinear(side: int) -> Any:
    """Poisson's equation on cubes, with 27 points, some of whose weights vanish."""
    stiffness = sparse.diags([-1, 2, -1], [-1, 0, 1], (side, side))
    mass = sparse.diags([1, 4, 1], [-1, 0, 1], (side, side))
    return sum(
        sparse.kron(sparse.kron(first, second), third, "csr")
        for first, second, third in (
            (stiffness, mass, mass), (mass, stiffness, mass), (mass, mass, stiffness)
        )
    )


def porous(side: int) -> Any:
    """The largest connected set of open cells in a random medium of 35% porosity, numbered alone.
    The pressure is fixed at two opposite sides."""
    field = gaussian_filter(np.random.default_rng(4).standard_normal((side,) * 3), 2)
    regions, _ = label(field < np.quantile(field, 0.35))
    is_open = (regions == 1 + np.bincount(regions.ravel())[1:].argmax()).ravel()
    line = sparse.diags([1, 1], [-1, 1], (side, side))
    faces = sparse.kronsum(sparse.kronsum(line, line), line).tocsr()[is_open][:, is_open]
    at_ends = np.isin(np.flatnonzero(is_open) // side**2, (0, side - 1))
    return (sparse.diags(faces @ np.ones(faces.shape[0]) + 2 * at_ends) - faces).tocsr()


MAKERS: dict[str, Any] = {
    "tp2": tp2,
    "shuffled": shuffled,
    "mesh": mesh,
    "triangles": lambda side: linear_elements(side, 2),
    "vortex": lambda side: linear_elements(side, 2, speed=1000),
    "tetrahedra": lambda side: linear_elements(side, 3),
    "inclusions": lambda side: linear_elements(side, 3, contrast=1e4),
    "trilinear": trilinear,
    "porous": porous,
}


def main(path: Path) -> None:
    kind, size = path.stem.split("-")
    a = MAKERS[kind](int(size))
    a.sort_indices()
    with path.open("wb") as file:
        if path.suffix == ".petsc":
            for part in ([1211216, *a.shape, a.nnz], np.diff(a.indptr), a.indices):
                np.array(part, ">i4").tofile(file)
            a.data.astype(">f8").tofile(file)
            return
        file.write(b"%%MatrixMarket matrix coordinate real general\n")
        file.write(b"%d %d %d\n" % (*a.shape, a.nnz))
        text = {value: b"%.16e" % value for value in np.unique(a.data)}
        for row, (begin, end) in enumerate(zip(a.indptr.tolist(), a.indptr[1:].tolist()), 1):
            entries = zip(a.indices[begin:end].tolist(), a.data[begin:end].tolist())
            file.writelines(b"%d %d %s\n" % (row, j + 1, text[value]) for j, value in entries)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
