"""Launching a port's own mode, and as little else as possible."""

import numpy as np

from testbench.core.arrays import Real
from testbench.core.shapes import X
from testbench.geometry.model import CoaxPort, GuidePort, Port
from testbench.solver.instruments import Source, across
from testbench.solver.materials import Band
from testbench.solver.mesh.raster import Raster
from testbench.solver.ports.modes import line_section
from testbench.solver.ports.te10 import te10_mode
from testbench.solver.ports.tem import tem_field
from testbench.solver.pulse import Pulse

# Terms of the cosine series in frequency, and the mode solves that they are fitted to.
_TERMS, _FITTED = 3, 9


def port_sources(port: Port, raster: Raster, band: Band) -> list[Source]:
    """The sources of `port`. Each is followed by its negative, to make the pulse free of DC."""
    grid = raster.grid
    index = grid.index(port.axis, port.source)
    if isinstance(port, CoaxPort):
        field = tem_field(port, grid).field
    elif isinstance(port, GuidePort):
        field = {X: te10_mode(port, grid).field}
    else:
        return _dispersive_mode(port, raster, index, band)
    negative = {direction: -e for direction, e in field.items()}
    return [
        Source(port.axis, index, field),
        Source(port.axis, index, negative, Pulse(band[1]).echo_delay),
    ]


def launch_delay(port: Port, band: Band) -> float:
    """How much longer than the pulse the sources of `port` go on."""
    if isinstance(port, CoaxPort | GuidePort):
        return 0.0
    return 2 * _TERMS * _tap(band) - Pulse(band[1]).echo_delay


def _tap(band: Band) -> float:
    return 0.4 / band[1]


def _dispersive_mode(port: Port, raster: Raster, index: int, band: Band) -> list[Source]:
    """A sheet of current J = H × n launches that mode alone; any other sheet also radiates.

    The mode's shape changes with frequency, and openEMS has one signal for all sources. But a
    pair of sources, k taps early and late, gives that signal the weight cos(ω·k·tap). So the
    shape is fitted by a cosine series in frequency.
    """
    grid = raster.grid
    section = line_section(raster, port.axis, index, port.inward)
    frequency = np.linspace(max(band[0], band[1] / 8), band[1], _FITTED)
    inside = _outside_absorbers(raster, port.axis)
    shapes: dict[int, list[Real]] = {direction: [] for direction in inside}
    reference = None
    for mode in map(section.fundamental, frequency):
        current = np.concatenate([(h * inside[d]).ravel() for d, h in mode.h_cross_n.items()])
        reference = current if reference is None else reference
        scale = np.vdot(reference, reference) ** 0.5 / np.vdot(reference, current)
        for direction, h in mode.h_cross_n.items():
            shapes[direction].append(
                (scale * h / section.permittivity(direction)).real * inside[direction]
            )
    tap = round(_tap(band) / grid.time_step) * grid.time_step
    series = np.linalg.pinv(np.cos(2 * np.pi * tap * np.outer(frequency, np.arange(_TERMS))))
    taps = {d: _taps(np.tensordot(series, np.array(shape), 1)) for d, shape in shapes.items()}
    return [
        Source(port.axis, index, {d: each[k] for d, each in taps.items()}, k * tap)
        for k in range(2 * _TERMS + 1)
        if k != _TERMS
    ]


def _taps(terms: Real) -> Real:
    """Those of a cosine series, less the same two taps later. The middle one cancels.

    The negatives thus share the series' own sources, each of which is slow to set up.
    """
    series = np.concatenate([terms[:0:-1] / 2, terms[:1], terms[1:] / 2])
    none = np.zeros_like(terms[:2])
    return np.asarray(np.concatenate([series, none]) - np.concatenate([none, series]))


def _outside_absorbers(raster: Raster, normal: int) -> dict[int, Real]:
    grid, masks = raster.grid, {}
    for direction in across(normal):
        spans = []
        for axis in across(normal):
            first, last = grid.inner_span(axis)
            at = (
                np.arange(grid.shape[axis] - 1) + 0.5
                if axis == direction
                else np.arange(grid.shape[axis])
            )
            spans.append((at > first) & (at < last))
        masks[direction] = np.outer(*spans).astype(float)
    return masks
