"""The self-test's parallel-plate lines: one for each feature of openEMS, all in one tiny solve.

The lines run along x, one above the other, between magnetic walls. Each carries a plane wave, so
its answer is a closed form. To test one more kind of material, add a line to `_LINES`, fill it in
`structure`, and give its γ in `_propagation`.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from testbench.core.arrays import Complex, Real
from testbench.core.constants import C0, ETA0, MU0
from testbench.core.shapes import Shape, X, Y, Z
from testbench.geometry.model import EVERYWHERE, Dielectric, Foil, Metal, Resistor, Solid
from testbench.solver.instruments import Dump, Probe, Source, node_box
from testbench.solver.materials import fit_debye
from testbench.solver.mesh.grid import MUR, Grid, courant_step
from testbench.solver.mesh.raster import Raster
from testbench.solver.openems.csx import structure_xml
from testbench.solver.openems.output import cut_short, dump_spectrum, read_signal
from testbench.solver.openems.slant import slant_plate
from testbench.solver.openems.subcell import Anisotropic, Rod, across_cell
from testbench.solver.pulse import Pulse
from testbench.solver.signals import fourier_weights

_BAND, _FREQUENCY, _DURATION = (2e9, 26e9), np.linspace(8e9, 20e9, 7), 0.6e-9
_PULSE = Pulse(_BAND[1])
_CELL, _PML = 0.2e-3, 8
# Each line is two cells high, under one cell of metal. The foil lies between its two cells.
_LINES = ("empty", "Debye", "rods", "slant", "foil", "resistor")
_HEIGHT, _WIDTH = 2 * _CELL, 3 * _CELL
# Indices along x: two probes behind the source, the source, the resistor and three probes.
_BEHIND, _SOURCE, _SHUNT, _AHEAD = (10, 18), 20, 24, (28, 36, 44)
_SPACING = 8 * _CELL

_LOSSY, _FOIL, _RESISTOR = Dielectric(3.0, 0.02), Foil(conductivity=1e6), Resistor(100.0)
_ROD_EPSILON, _ROD_MU, _SLANT = 5.0, -3.0, math.radians(60)

_MESH = (_CELL * np.arange(54), _CELL * (np.arange(5) - 0.5), _CELL * np.arange(3 * len(_LINES)))
_GRID = Grid(_MESH, ((_PML, MUR), (0, 0), (0, 0)), courant_step(_MESH)).cautious()
# Unequal sides, so that any exchange of a dump's axes shows.
_BLOCK = ((_AHEAD[0], _AHEAD[-1]), (1, 3), (0, 1))

SETTINGS: dict[str, Any] = {
    "boundaries": [f"PML_{_PML}", "MUR", "PMC", "PMC", "PEC", "PEC"],
    "time_step": _GRID.time_step,
    "max_steps": round(_DURATION / _GRID.time_step),
    "oversampling": _PULSE.oversampling,
    "pulse": [_PULSE.centre, _PULSE.half_width],
}


def structure() -> str:
    """The XML, by the same code that writes every other solve's."""
    shunt = _box("resistor", (0, 2), along=(_SHUNT, _SHUNT), across=(0, 3))
    solids = (
        *(Solid("plate", Metal(), _endless(_box(line, (2, 3)))) for line in _LINES[:-1]),
        Solid("lossy", _LOSSY, _box("Debye", (0, 2))),
        Solid("foil", _FOIL, _endless(_box("foil", (1, 1)))),
        Solid("resistor", _RESISTOR, shunt),
    )
    field = np.ones((_GRID.shape[Y], _GRID.shape[Z] - 1))
    field[:, 2::3] = 0
    # Only the cell under the foil is a line: just above a foil, openEMS undoes an upper magnetic
    # wall. No other solve has such a wall.
    field[:, _floor("foil") + 1] = 0
    sources = [Source(X, _SOURCE, {Z: field}), Source(X, _SOURCE, {Z: -field}, _PULSE.echo_delay)]
    probes = [
        Probe(f"{line}{x}", "voltage", X, ((x, x), (2, 2), (_floor(line), _floor(line) + 1)))
        for line in _LINES
        for x in (*_BEHIND, *_AHEAD)
    ]
    dumps = [Dump("e", "E", _BLOCK), Dump("h", "H", _BLOCK)]
    return structure_xml(Raster(solids, _GRID), _BAND, [*sources, *probes, *dumps], _rods())


def _endless(shape: Shape) -> Shape:
    """Metal that ended with the mesh would have its edges corrected."""
    return shape.with_span(X, EVERYWHERE).with_span(Y, EVERYWHERE)


def _floor(line: str) -> int:
    return 3 * _LINES.index(line)


def _box(
    line: str,
    up: tuple[int, int],
    along: tuple[int, int] = (0, -1),
    across: tuple[int, int] = (0, -1),
) -> Shape:
    return node_box(_GRID, (along, across, (_floor(line) + up[0], _floor(line) + up[1])))


def _rods() -> list[Rod]:
    """One in each cell of their line, and the plate that matches another line's end to a slant.

    The rods hold half of the points at which openEMS reads ε for Ez and µ for Hy. They fill a
    fifth of the line, so a build that reads materials elsewhere gives another delay.
    """
    x, y, z = _MESH
    material = Anisotropic((1.0, 1.0, _ROD_EPSILON), (1.0, _ROD_MU, 1.0))
    rods = [
        Rod(
            Shape.box((x[_SHUNT], x[_AHEAD[-1] + 4]), across_cell(y, j), across_cell(z, k)),
            material,
        )
        for j in range(len(y) - 1)
        for k in range(_floor("rods"), _floor("rods") + 2)
    ]
    plate = slant_plate(_GRID, X, -1, _SLANT)
    own = plate.shape.with_span(Z, _box("slant", (0, 2)).span(Z))
    return [*rods, replace(plate, shape=own)]


def deviations(folder: Path) -> Iterator[tuple[str, float, float]]:
    """For each feature, its name, its largest relative error in the solve in `folder`, and a limit.

    The limits leave room for the grid's dispersion, which is up to 0.3 % of β here, and for the
    fit of the skin effect by two poles.
    """
    time = read_signal(folder, f"empty{_AHEAD[0]}")[0]
    if len(time) < 2 or time[-1] < 0.9 * _DURATION:
        raise cut_short(folder)
    weights = fourier_weights(time, _FREQUENCY, _PULSE.duration / 2)

    def voltages(line: str, planes: tuple[int, ...] = _AHEAD) -> Complex:
        """Over one cell, shaped (plane, frequency)."""
        return np.array([weights @ read_signal(folder, f"{line}{x}")[1] for x in planes])

    def gamma(line: str) -> Complex:
        """Whatever is reflected, V(x − d) + V(x + d) = 2·V(x)·cosh(γd)."""
        before, middle, after = voltages(line)
        return np.asarray(1j * np.arccos((before + after) / (2 * middle)) / _SPACING)

    empty = voltages("empty")
    yield "stacked sources", _miss(np.abs(empty[0]), np.abs(weights @ _launched(time))), 0.02
    yield "PML", _echo(*voltages("empty", _BEHIND)[::-1]), 0.01
    yield "Mur's boundary", _echo(*empty[:2]), 0.01
    echo = _echo(*voltages("slant")[:2])
    yield "Mur's boundary for a slanting wave", _miss(echo, math.tan(_SLANT / 2) ** 2), 0.03
    for line, subject in (("Debye", "Debye material"), ("foil", "conducting sheet")):
        yield f"loss of a {subject}", _miss(gamma(line).real, _propagation(line).real), 0.05
    for line, subject in (("Debye", "a Debye material"), ("rods", "rods within cells")):
        yield f"delay of {subject}", _miss(gamma(line).imag, _propagation(line).imag), 0.01
    resistance, impedance = _RESISTOR.resistance, ETA0 * _HEIGHT / (_GRID.copies * _WIDTH)
    passed = voltages("resistor")[0] / empty[0]
    yield "lumped resistor", _miss(passed, 2 * resistance / (2 * resistance + impedance)), 0.01
    # Ez at the probes' planes, and Hy = −Ez/η0 half a cell further on and half a step later.
    e, h = (dump_spectrum(folder, name, weights)[:, :, :: _AHEAD[1] - _AHEAD[0]] for name in "eh")
    ez = (empty.T / _CELL)[..., None, None]
    lag = np.exp(-1j * np.pi * _FREQUENCY * (_CELL / C0 - _GRID.time_step))[:, None, None, None]
    yield "E dump", _miss(e[:, Z], ez), 0.01
    yield "H dump", _miss(h[:, Y], -ez * lag / ETA0), 0.01


def _miss(found: Real | Complex | float, expected: Real | Complex | float) -> float:
    return float(np.abs(found / expected - 1).max())


def _propagation(line: str) -> Complex:
    """γ = jω·√(εz·µy)/c, and under the foil α = R/(2·η0·h). Its two faces make R = Rs/2."""
    free = 2j * np.pi * _FREQUENCY / C0
    if line == "Debye":
        return np.asarray(free * np.sqrt(fit_debye(_LOSSY, _BAND).permittivity(_FREQUENCY)))
    if line == "rods":
        # Each is the mean over a rod and air: that of ε, and that of 1/µ.
        return np.asarray(free * np.sqrt((1 + _ROD_EPSILON) / (1 + 1 / _ROD_MU)))
    assert _FOIL.conductivity
    surface_resistance = np.sqrt(np.pi * _FREQUENCY * MU0 / _FOIL.conductivity)
    return np.asarray(free + surface_resistance / 2 / (2 * ETA0 * _CELL))


def _echo(near: Complex, far: Complex) -> float:
    """The returning wave over the outgoing one, from two voltages in the empty line."""
    turn = np.exp(-2j * np.pi * _FREQUENCY * _SPACING / C0)
    return float(np.abs((far - near * turn) / (near / turn - far)).max())


def _launched(time: Real) -> Real:
    """The wave of the two pulses. Adding v to an edge at each step sends v·Δx/(2c·Δt) each way."""

    def pulse(delay: float) -> Real:
        late = time - delay - 9 / (2 * np.pi * _PULSE.half_width)
        envelope = np.exp(-((2 * np.pi * _PULSE.half_width * late / 3) ** 2))
        return np.asarray(np.cos(2 * np.pi * _PULSE.centre * late) * envelope)

    step = _GRID.time_step
    pair = pulse(0) - pulse(round(_PULSE.echo_delay / step) * step)
    return np.asarray(_CELL * pair * _CELL / (2 * C0 * step))
