"""Factors on single edges and faces, as the materials that make openEMS compute them.

openEMS takes an edge's ε from four points, each halfway along the edge and a quarter of a cell to
the side. It takes a face's μ from two points, a quarter of a cell before and behind its middle.
No point serves twice, so an anisotropic rod through a cell's first points sets all six values. The
rods lie along x, where most of the metal's surfaces run, because openEMS's set-up takes the longer
the more rods there are.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from testbench.core.arrays import Mask, Real
from testbench.core.shapes import Shape, X, Y, Z
from testbench.geometry.model import Span
from testbench.solver.materials import Band
from testbench.solver.mesh.media import fillings
from testbench.solver.mesh.raster import Raster
from testbench.solver.mesh.stability import stable_factors

_NEGLIGIBLE, _DIGITS = 1e-3, 5
# A rod fills this part of its cell's y and z, which has the points at a quarter and at a half.
_ACROSS = (0.15, 0.6)

Triple = tuple[float, float, float]


@dataclass(frozen=True)
class Anisotropic:
    permittivity: Triple
    permeability: Triple
    conductivity: float = 0.0


@dataclass(frozen=True)
class Rod:
    shape: Shape
    material: Anisotropic


def rods(raster: Raster, band: Band) -> list[Rod]:
    grid, factors = raster.grid, stable_factors(raster)
    nominal = np.array([material.permittivity for material in raster.dielectrics])[raster.owner]
    media = np.array([np.ones(nominal.shape), np.zeros(nominal.shape)])
    for filling in fillings(raster, band):
        media[:, filling.cells] = [[filling.medium.eps_infinity], [filling.medium.conductivity]]
    instant, conductivity = (_halves(each, on_nodes=False) for each in media)
    # The share of each line's dual cell that lies in the cell after it.
    share = {
        axis: (np.diff(at) / (np.diff(at) + np.diff(at)[np.r_[0, : len(at) - 2]])).reshape(shape)
        for axis, shape in ((Y, (-1, 1)), (Z, (-1,)))
        for at in [grid.lines[axis]]
    }
    cells = (slice(None), slice(grid.shape[Y] - 1), slice(grid.shape[Z] - 1))

    def added(axis: int) -> Real:
        extra = (factors.permittivity[axis] - 1) * raster.edge_average(nominal, axis).real
        return _halves(extra[cells], on_nodes=axis != X)

    def inverse_added(axis: int) -> Real:
        return _halves(1 / factors.permeability[axis][cells] - 1, on_nodes=axis == X)

    # A rod has only some of the points of an edge or a face, and must make up for the others.
    to_epsilon = [added(X) / share[Y] / share[Z], added(Y) / share[Z], added(Z) / share[Y]]
    to_inverse = [inverse_added(X), inverse_added(Y) / share[Y], inverse_added(Z) / share[Z]]
    changes = np.array([*to_epsilon, *to_inverse])
    changes[np.abs(changes) <= _NEGLIGIBLE] = 0
    needed = np.asarray(changes.any(axis=0))
    found = []
    for j, k in np.argwhere(needed.any(axis=X)):
        epsilon, inverse = instant[:, j, k] + changes[:3, :, j, k], 1 + changes[3:, :, j, k]
        inverse[np.abs(inverse) < _NEGLIGIBLE] = _NEGLIGIBLE
        line = np.vstack([epsilon, inverse, conductivity[:, j, k]]).round(_DIGITS)
        y, z = across_cell(grid.lines[Y], j), across_cell(grid.lines[Z], k)
        for first, last in _runs(line, needed[:, j, k]):
            x = (
                _within(grid.lines[X], first // 2, (0.1, 0.7)[first % 2]),
                _within(grid.lines[X], last // 2, (0.6, 0.9)[last % 2]),
            )
            ex, ey, ez, ix, iy, iz, kappa = line[:, first].tolist()
            material = Anisotropic((ex, ey, ez), (1 / ix, 1 / iy, 1 / iz), kappa)
            found.append(Rod(Shape.box(x, y, z), material))
    return found


def across_cell(lines: Real, cell: int) -> Span:
    """The part of that cell which a rod fills."""
    return _within(lines, cell, _ACROSS[0]), _within(lines, cell, _ACROSS[1])


def _halves(values: Real, *, on_nodes: bool) -> Real:
    """Along x, a value for the first and the second half of each cell."""
    doubled = values.repeat(2, axis=X)
    return doubled[1:-1] if on_nodes else doubled


def _runs(values: Real, needed: Mask) -> Iterator[tuple[int, int]]:
    changes = np.flatnonzero(np.diff(values).any(axis=0) | np.diff(needed)) + 1
    for first, stop in pairwise([0, *changes.tolist(), len(needed)]):
        if needed[first]:
            yield first, stop - 1


def _within(lines: Real, cell: int, part: float) -> float:
    return float(lines[cell] + part * (lines[cell + 1] - lines[cell]))
