"""Mur's boundary in place of the PML.

A cell of PML costs openEMS five cells of air. Mur's boundary costs little, but absorbs only a wave
that meets it at the one angle to which it is matched, so it stands further off.
"""

from dataclasses import replace

import numpy as np

from testbench.core.arrays import Real
from testbench.core.constants import C0
from testbench.core.shapes import TOLERANCE, X, Y, Z
from testbench.geometry.model import CoaxPort, Foil, Metal, Model, Port, StripPort
from testbench.lines.guides import coax_te11_cutoff
from testbench.solver.mesh.grid import MUR, Grid
from testbench.solver.mesh.meshing import within_limits
from testbench.solver.mesh.quality import Quality

# The added air, in the quality's margins: at the sides, at sides that are matched to the slanting
# wave, and ahead of the board, which is where an open radiates to.
_ROOM, _MATCHED_ROOM, _ROOM_AHEAD = 2.5, 1.0, 4.0
# Its cells may be coarser than those around the fixture.
_COARSER, _GROWTH = 4 / 3, 1.2
# tan θ of the most slanting ray that is allowed. (1 − cos θ)/(1 + cos θ) of it returns, an eighth.
_SLANT = 0.8
# From this far above the band, a coax's TE11 cutoff lets that mode die out before the boundary.
_CUTOFF_CLEARANCE = 1.15


def with_mur_sides(grid: Grid, wavelength: float, quality: Quality, *, roomy: bool = True) -> Grid:
    """The same lines within the absorbers, and the same time step.

    A line without a launcher need not be `roomy`: its port's fit sets strays apart.
    """
    largest = _largest_cell(wavelength, quality)
    return _with_sides(grid, _ROOM * quality.margin * wavelength if roomy else largest, largest)


def with_matched_sides(grid: Grid, wavelength: float, quality: Quality, span: float) -> Grid:
    """Nearer than `with_mur_sides`, for a launcher and a standard that are `span` apart.

    An echo that returns to where it came from is alike for all standards, and calibrates out. So
    the sides are matched to the wave that goes by way of them from the one to the other.
    """
    room = max(_MATCHED_ROOM * quality.margin * wavelength, span / 2 / _SLANT - _clearance(grid))
    return replace(_with_sides(grid, room, _largest_cell(wavelength, quality)), echo_span=span)


def with_mur_ends(grid: Grid, model: Model, wavelength: float, quality: Quality) -> Grid:
    """At each end along x where it will do for `model`."""
    x, absorbers = grid.lines[X], list(grid.absorbers[X])
    for upper in (False, True):
        if absorbers[upper] > MUR and _may_end_in_mur(model, grid, upper, wavelength):
            outward = 1 if upper else -1
            kept = (outward * x)[::outward][: -absorbers[upper]]
            room = 0 if _port_at(model, upper) else _ROOM_AHEAD * quality.margin * wavelength
            x = outward * _continued(kept, room, _largest_cell(wavelength, quality))[::outward]
            absorbers[upper] = MUR
    (_, y, z), (_, beside, above) = grid.lines, grid.absorbers
    ends = (absorbers[0], absorbers[1])
    return within_limits(replace(grid, lines=(x, y, z), absorbers=(ends, beside, above)))


def is_far_enough(grid: Grid, length: float) -> bool:
    """For a wave that goes by way of the boundary from one end of `length` to the other."""
    y = grid.whole().lines[Y]
    return bool(length / 2 <= _SLANT * min(-y[0], y[-1], grid.lines[Z][-1]))


def _may_end_in_mur(model: Model, grid: Grid, upper: bool, wavelength: float) -> bool:
    """A waveguide mode near its cutoff would come back almost whole, and a strip's own by 1 %."""
    port = _port_at(model, upper)
    if isinstance(port, CoaxPort):
        cutoff = coax_te11_cutoff(port.pin.radius, port.bore.radius, port.permittivity)
        return cutoff > _CUTOFF_CLEARANCE * C0 / wavelength
    end = grid.lines[X][-upper]
    if any(
        isinstance(solid.material, Metal | Foil)
        and solid.material.net == "ground"
        and solid.shape.lower[X] <= end <= solid.shape.upper[X]
        and solid.shape.upper[Z] > model.floor + TOLERANCE
        for solid in model.solids
    ):
        return False
    # The only port of a model measures that echo as a part of its drive.
    return port is None or (isinstance(port, StripPort) and len(model.ports) == 1)


def _port_at(model: Model, upper: bool) -> Port | None:
    at_this_end = (port for port in model.ports if port.axis == X and (port.inward < 0) == upper)
    return next(at_this_end, None)


def _largest_cell(wavelength: float, quality: Quality) -> float:
    return _COARSER * wavelength / quality.cells_per_free_wavelength


def _clearance(grid: Grid) -> float:
    """From the x axis to the nearest absorber beside or above it."""
    inside = grid.interior()
    return min(-inside.lower[Y], inside.upper[Y], inside.upper[Z])


def _with_sides(grid: Grid, room: float, largest: float) -> Grid:
    y, z = (_continued(grid.lines[a][: grid.inner_span(a)[1] + 1], room, largest) for a in (Y, Z))
    if not grid.half:
        y = -_continued(-y[grid.inner_span(Y)[0] :][::-1], room, largest)[::-1]
    if below := grid.absorbers[Z][0]:
        z = -_continued(-z[below:][::-1], room, largest)[::-1]
    absorbers = grid.absorbers[X], (0 if grid.half else MUR, MUR), (MUR if below else 0, MUR)
    return within_limits(replace(grid, lines=(grid.lines[X], y, z), absorbers=absorbers))


def _continued(lines: Real, room: float, largest: float) -> Real:
    added, cell = [lines[-1]], lines[-1] - lines[-2]
    while added[-1] <= lines[-1] + room:
        cell = min(_GROWTH * cell, largest)
        added.append(added[-1] + cell)
    return np.concatenate([lines, np.round(added[1:], 9)])
