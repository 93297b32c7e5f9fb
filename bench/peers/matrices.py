"""Writes a benchmark's matrix:  matrices.py FOLDER/KIND-SIZE.FORMAT

KIND is tp2 (SIZE is the grid's side), shuffled (the same, renumbered at random) or mesh (SIZE is
the number of points). FORMAT is mtx, or petsc for PETSc's binary format.
"""
import sys
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sparse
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


def main(path: Path) -> None:
    kind, size = path.stem.split("-")
    makers: dict[str, Any] = {"tp2": tp2, "shuffled": shuffled, "mesh": mesh}
    a = makers[kind](int(size))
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
