"""A closed box in the grid, and the tangential fields on its faces."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from testbench.core.arrays import Complex, Real
from testbench.core.shapes import X, Y, Z
from testbench.geometry.model import CoaxPort, StripPort
from testbench.solver.instruments import Dump, Indices, across, indices
from testbench.solver.mesh.grid import Grid
from testbench.solver.ports.modes import line_section
from testbench.solver.solve import Solve

Spectrum = Callable[[Dump], Complex]


def enclosure(solve: Solve, inset: int = 1) -> Indices:
    """The lines of a box `inset` cells inside the absorbers, and inside the ports' sources.

    Toward metal and the plane of symmetry it goes all the way.
    """
    grid, box = solve.grid, []
    for axis in (X, Y, Z):
        (first, last), (before, after) = grid.inner_span(axis), grid.absorbers[axis]
        for port in solve.model.ports:
            if port.axis == axis and port.inward > 0:
                first = grid.index(axis, port.source) + 1
            elif port.axis == axis:
                last = grid.index(axis, port.source) - 1
        box.append((first + inset * bool(before), last - inset * bool(after)))
    return box[X], box[Y], box[Z]


def positions(grid: Grid, axis: int, span: tuple[int, int], on_edges: bool) -> Real:
    first, last = span
    return grid.centres(axis)[first:last] if on_edges else grid.lines[axis][first : last + 1]


def widths(grid: Grid, axis: int, span: tuple[int, int], on_edges: bool) -> Real:
    """How much of the span belongs to each of its edges, or to each of its lines."""
    lines = positions(grid, axis, span, on_edges=False)
    borders = (
        lines if on_edges else np.array([lines[0], *positions(grid, axis, span, True), lines[-1]])
    )
    return np.diff(np.maximum(borders, 0) if axis == Y and grid.half else borders)


def edges_of(field: Complex, direction: int) -> Complex:
    """From a dump over lines, shaped (frequency, component, x, y, z), the edges between them."""
    return np.delete(field[:, direction], -1, axis=1 + direction)


@dataclass(frozen=True)
class Patch:
    """One tangential component on one face: E along `direction`, and H × n there, n pointing out.

    Fields are shaped (frequency, u, v), on the product of the two `points`.
    """

    axis: int
    outward: int
    position: float
    direction: int
    points: tuple[Real, Real]
    area: Real
    e: Complex
    h_cross_n: Complex

    @property
    def flux(self) -> Real:
        return np.asarray(
            0.5 * np.sum((self.e * self.h_cross_n.conj()).real * self.area, axis=(1, 2))
        )


@dataclass(frozen=True)
class Face:
    box: Indices
    axis: int
    outward: int

    @property
    def index(self) -> int:
        return self.box[self.axis][self.outward > 0]

    @property
    def dumps(self) -> tuple[Dump, Dump]:
        """E on the face, and H half a cell to either side."""
        spans = [self.box[axis] for axis in across(self.axis)]
        name = f"face{self.axis}_{self.index}_" + "_".join(str(i) for span in spans for i in span)
        return (
            Dump(f"{name}_e", "E", indices(self.axis, (self.index, self.index), *spans)),
            Dump(f"{name}_h", "H", indices(self.axis, (self.index - 1, self.index), *spans)),
        )

    def patches(self, grid: Grid, spectrum: Spectrum) -> Iterator[Patch]:
        e, h = (spectrum(dump) for dump in self.dumps)
        behind, ahead = np.diff(grid.lines[self.axis])[self.index - 1 : self.index + 1]
        h = np.average(h, axis=2 + self.axis, weights=[ahead, behind], keepdims=True)
        for direction in across(self.axis):
            other = 3 - self.axis - direction
            sign = self.outward * (1 if direction == (self.axis + 1) % 3 else -1)
            layout = [(axis, self.box[axis], axis == direction) for axis in across(self.axis)]
            u, v = (positions(grid, *each) for each in layout)
            yield Patch(
                self.axis,
                self.outward,
                float(grid.lines[self.axis][self.index]),
                direction,
                (u, v),
                np.outer(*(widths(grid, *each) for each in layout)),
                np.delete(e[:, direction], -1, 1 + direction).squeeze(1 + self.axis),
                sign * np.delete(h[:, other], -1, 1 + direction).squeeze(1 + self.axis),
            )


def faces(solve: Solve, inset: int = 1) -> list[Face]:
    """The faces through which power can leave: those toward an absorber."""
    box = enclosure(solve, inset)
    return [
        Face(box, axis, outward)
        for axis in (X, Y, Z)
        for outward, cells in zip((-1, +1), solve.grid.absorbers[axis], strict=True)
        if cells
    ]


def stray_field(
    solve: Solve, face: Face, spectrum: Spectrum, frequencies: tuple[float, ...]
) -> tuple[list[Patch], Real]:
    """The fields on `face` less those of a port's line, and the power that a planar line takes out.

    That power comes twice: in all, and through `face`. At low frequencies the mode's tail is wider
    than the box, and the difference leaves through the other faces without being radiation.
    """
    patches = list(face.patches(solve.grid, spectrum))
    guided: Real = np.zeros((2, len(frequencies)))
    for probes in solve.ports:
        port = probes.port
        if (port.axis, -port.inward) != (face.axis, face.outward):
            continue
        if isinstance(port, CoaxPort):
            for patch in patches:
                points: list[Real | float] = list(np.ix_(*patch.points))
                points.insert(face.axis, patch.position)
                # The staircase reaches up to a cell beyond the bore; all else there is shield.
                within = port.bore.with_radius(1.2 * port.bore.radius).contains(*points)
                patch.e[:, within] = patch.h_cross_n[:, within] = 0
        elif isinstance(port, StripPort):
            guided = _remove_mode(solve, face, patches, frequencies)
    return patches, guided


def _remove_mode(
    solve: Solve, face: Face, patches: list[Patch], frequencies: tuple[float, ...]
) -> Real:
    """Project out the line's mode. By orthogonality, its power and the rest's then simply add."""
    section = line_section(solve.raster, face.axis, face.index, -face.outward)
    power = np.zeros((2, len(frequencies)))
    for k, mode in enumerate(section.fundamentals(frequencies)):
        shapes = []
        for patch in patches:
            window = tuple(
                slice(face.box[axis][0], face.box[axis][0] + len(points))
                for axis, points in zip(across(face.axis), patch.points, strict=True)
            )
            shapes.append(
                (patch, mode.e[patch.direction][window], mode.h_cross_n[patch.direction][window])
            )
        norm = sum(np.sum(e * h.conj() * patch.area) for patch, e, h in shapes).real
        voltage = sum(np.sum(patch.e[k] * h.conj() * patch.area) for patch, _, h in shapes) / norm
        current = (
            sum(np.sum(patch.h_cross_n[k] * e.conj() * patch.area) for patch, e, _ in shapes) / norm
        )
        for patch, e, h in shapes:
            patch.e[k] -= voltage * e
            patch.h_cross_n[k] -= current * h
        power[:, k] = (voltage * np.conj(current)).real * np.array([section.power(mode), norm / 2])
    return power
