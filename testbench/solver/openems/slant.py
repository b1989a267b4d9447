"""Mur's boundary matched to a slanting wave.

It absorbs a wave whole if that crosses it at the speed which openEMS finds from the tangential ε in
the middle of the last cell. A wave at an angle θ crosses it at c/cos θ. The field's own update
reads tangential ε only at the quarters of a cell, so a thin plate of cos²θ changes nothing else.
"""

import math

from testbench.core.shapes import Shape, Y, Z
from testbench.geometry.model import EVERYWHERE
from testbench.solver.mesh.grid import MUR, Grid
from testbench.solver.openems.subcell import Anisotropic, Rod


def slant_plates(grid: Grid) -> list[Rod]:
    """For the wave from a point on the x axis to another, `grid.echo_span` further on."""
    return [
        slant_plate(grid, axis, end, math.atan2(grid.echo_span / 2, abs(grid.lines[axis][end])))
        for axis in (Y, Z)
        for end in (0, -1)
        if grid.echo_span and grid.absorbers[axis][end] == MUR
    ]


def slant_plate(grid: Grid, axis: int, end: int, angle: float) -> Rod:
    """In the first cell along `axis` if `end` is 0, and in the last if it is −1."""
    middle = float(grid.centres(axis)[end])
    half = abs(float(grid.lines[axis][end]) - middle) / 5
    plate = Shape.box(EVERYWHERE, EVERYWHERE, EVERYWHERE)
    x, y, z = (1.0 if each == axis else round(math.cos(angle) ** 2, 5) for each in range(3))
    return Rod(
        plate.with_span(axis, (middle - half, middle + half)),
        Anisotropic((x, y, z), (1.0, 1.0, 1.0)),
    )
