"""A rectilinear grid with its absorbers, and the time step that it allows."""

from dataclasses import dataclass, replace

import numpy as np

from testbench.core.arrays import Real
from testbench.core.constants import C0
from testbench.core.shapes import Shape, X, Y, Z

Sides = tuple[tuple[int, int], tuple[int, int], tuple[int, int]]
# An absorber of one cell is Mur's first-order boundary; a thicker one is a PML.
MUR = 1


@dataclass(frozen=True, eq=False)
class Grid:
    """`absorbers[axis]` counts the absorbing cells at each end; with none, that side is metal.

    A `half` grid covers y ≥ 0. openEMS puts a magnetic wall in the middle of the first cell, so
    the first two y lines straddle the plane of symmetry. Mur's boundaries along y and z are
    matched to the wave that goes by way of them between two points `echo_span` apart along x.
    """

    lines: tuple[Real, Real, Real]
    absorbers: Sides
    time_step: float
    half: bool = True
    echo_span: float = 0.0

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.lines[X]), len(self.lines[Y]), len(self.lines[Z])

    @property
    def cells(self) -> int:
        return int(np.prod(self.shape, dtype=np.int64))

    @property
    def copies(self) -> int:
        """How many times the solved part fits into the whole structure."""
        return 2 if self.half else 1

    def centres(self, axis: int) -> Real:
        lines = self.lines[axis]
        return (lines[1:] + lines[:-1]) / 2

    def dual_widths(self, axis: int) -> Real:
        """The distance between the cell centres on either side of each line."""
        return np.asarray(np.gradient(self.lines[axis]))

    def index(self, axis: int, at: float) -> int:
        """Of the line nearest to `at`."""
        return int(np.argmin(np.abs(self.lines[axis] - at)))

    def snap(self, axis: int, at: float) -> float:
        """The nearest line; a point beyond the grid stays where it is."""
        if axis == Y and self.half and at < 0:
            return -self.snap(Y, -at)
        lines = self.lines[axis]
        return float(lines[self.index(axis, at)]) if lines[0] <= at <= lines[-1] else at

    def inner_span(self, axis: int) -> tuple[int, int]:
        """Indices of the first and last line outside the absorbers."""
        lower, upper = self.absorbers[axis]
        return lower, len(self.lines[axis]) - 1 - upper

    def cautious(self) -> "Grid":
        """With a shorter time step: where cells are near cubes, openEMS's own limit is lower."""
        return replace(self, time_step=float(f"{0.96 * self.time_step:.4g}"))

    def whole(self) -> "Grid":
        """The same grid on both sides of the plane of symmetry."""
        if not self.half:
            return self
        y, cells = self.lines[Y][1:], self.absorbers[Y][1]
        return replace(
            self,
            lines=(self.lines[X], np.concatenate([-y[::-1], y]), self.lines[Z]),
            absorbers=(self.absorbers[X], (cells, cells), self.absorbers[Z]),
            half=False,
        )

    def interior(self) -> Shape:
        """The whole structure's space between the absorbers."""
        whole = self.whole()
        spans = [whole.lines[axis][list(whole.inner_span(axis))] for axis in (X, Y, Z)]
        return Shape.box(*((float(lower), float(upper)) for lower, upper in spans))


def courant_step(lines: tuple[Real, Real, Real]) -> float:
    """Just under dt = 1/(c·√Σ 1/Δ²) for the smallest cells, rounded so as to be repeatable."""
    rate = C0 * np.sqrt(sum(np.diff(axis).min() ** -2.0 for axis in lines))
    return float(f"{0.99 / rate:.4g}")
