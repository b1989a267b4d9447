"""Grids for the same two ends with different lengths of uniform line between them.

Each end must meet the same cells in every assembly, or it would not be the same end.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from testbench.core.arrays import Real
from testbench.core.errors import InputError
from testbench.core.shapes import X, Y, Z
from testbench.core.units import millimetres
from testbench.solver.mesh.grid import Grid, courant_step
from testbench.solver.mesh.meshing import MAX_LINES, within_limits


def lines_up_to(grid: Grid, axis: int, plane: float) -> Real:
    """The lines of an end that reaches `plane`, with no sliver of a cell before it."""
    lines = grid.lines[axis]
    cell = grid.dual_widths(axis)[grid.index(axis, plane)]
    return np.append(lines[lines < plane - cell / 2], plane)


def splice(near: Real, length: float, cell: float, far: Real | None = None) -> Real:
    """`near`, then `length` in equal cells of about `cell`, then the mirror image of `far`."""
    count = max(1, round(length / cell)) if length else 0
    if count > MAX_LINES:
        raise InputError(f"a line of {millimetres(length)} needs over {MAX_LINES:,} cells")
    joint = near[-1] + length
    between = np.linspace(near[-1], joint, count + 1)[1:]
    beyond = [] if far is None else joint + far[-1] - far[-2::-1]
    return np.round(np.concatenate([near, between, beyond]), 12)


def with_lines(grid: Grid, axis: int, lines: Real, absorbers: tuple[int, int]) -> Grid:
    """The cross-section of `grid`, with other `lines` and `absorbers` along `axis`."""
    x, y, z = (lines if each == axis else grid.lines[each] for each in (X, Y, Z))
    first, second, third = (
        absorbers if each == axis else grid.absorbers[each] for each in (X, Y, Z)
    )
    spliced = Grid((x, y, z), (first, second, third), courant_step((x, y, z)), grid.half)
    return within_limits(spliced.cautious())


def with_one_time_step(grids: Mapping[str, Grid]) -> dict[str, Grid]:
    """A wave's speed on a grid depends on the time step too."""
    step = min(grid.time_step for grid in grids.values())
    return {name: replace(grid, time_step=step) for name, grid in grids.items()}


def without_buried_layers(grid: Grid, floor: float) -> Grid:
    """For a model that is all metal below `floor`. One cell stays, for a lossy surface there."""
    first = 0 if grid.absorbers[Z][0] else max(grid.index(Z, floor) - 1, 0)
    return replace(grid, lines=(grid.lines[X], grid.lines[Y], grid.lines[Z][first:]))
