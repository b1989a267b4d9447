"""A source in openEMS's XML, in the one form that every version adds up.

Several sources share each edge of a port. From 0.0.36 on, only one excitation *box* acts on an
edge, but curves still add. So a source is made of curves that snake along its edges.
"""

import math
from collections.abc import Callable
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from testbench.core.arrays import Real
from testbench.solver.instruments import Source, across
from testbench.solver.mesh.grid import Grid
from testbench.solver.openems.coordinates import UNIT, coordinate

# Weights are whole numbers up to this, which are the quickest to parse.
_STEPS = 100_000


def add_source(parent: Element, source: Source, name: str, grid: Grid) -> None:
    """Each curve is a property of its own: openEMS skips or repeats the curves that share one."""
    plane = across(source.axis)
    # The delay is cut to whole steps; half a step more keeps rounding out of that.
    delay = (round(source.delay / grid.time_step) + 0.5) * grid.time_step
    for direction, field in source.field.items():
        if not field.any():
            continue
        step, letter = np.abs(field).max() / _STEPS, "XYZ"[direction]
        keys = {"Type": "0", "Excite": ",".join([f"{step:.6g}"] * 3), "Delay": repr(float(delay))}
        points = [grid.centres(axis) if axis == direction else grid.lines[axis] for axis in plane]
        for number, weights in enumerate(_parts(np.round(field / step), grid.shape[source.axis])):
            element = SubElement(parent, "Excitation", keys, Name=f"{name}{letter.lower()}{number}")
            curve = SubElement(SubElement(element, "Primitives"), "Curve", Priority="0")
            for node in _snake(weights, plane.index(direction)):
                at = {source.axis: source.index, **dict(zip(plane, node, strict=True))}
                vertex = {"XYZ"[a]: coordinate(grid.lines[a][at[a]]) for a in sorted(at)}
                SubElement(curve, "Vertex", vertex)
            # The turns of the snake run across `direction`, where the weight is zero.
            formulas = dict.fromkeys("XYZ", "0") | {letter: _table(weights, plane, points)}
            SubElement(element, "Weight", formulas)


def _parts(weights: Real, planes: int) -> list[Real]:
    """Tables that add up to `weights`, on a grid that has so many `planes` like theirs.

    openEMS parses a table anew for each of its edges, and looks for each table in every cell. So
    many parts make the two costs about equal.
    """
    rows = np.flatnonzero(weights.any(axis=1))
    count = round(math.sqrt(2 * np.count_nonzero(weights) ** 2 / (weights.size * planes)))
    return [
        np.where(np.isin(np.arange(len(weights)), own)[:, None], weights, 0)
        for own in np.array_split(rows, min(max(count, 1), len(rows)))
    ]


def _snake(weights: Real, along: int) -> list[tuple[int, int]]:
    """The corners of a path that runs once over each edge with a weight.

    The edges lie along axis `along` of `weights`. The path keeps to the rectangle that has weights.
    """
    driven = np.moveaxis(weights != 0, along, 0)
    edges, rows = np.flatnonzero(driven.any(axis=1)), np.flatnonzero(driven.any(axis=0))
    ends = [int(edges[0]), int(edges[-1]) + 1]
    corners = [(end, int(row)) for turn, row in enumerate(rows) for end in ends[:: (-1) ** turn]]
    return corners if along == 0 else [(row, end) for end, row in corners]


def _table(values: Real, axes: tuple[int, int], points: list[Real]) -> str:
    """A formula that has `values` at `points`, which is the only way to give openEMS a table."""

    def row(index: int) -> str:
        return _bisect("xyz"[axes[1]], points[1], lambda other: str(int(values[index, other])))

    return _bisect("xyz"[axes[0]], points[0], row)


def _bisect(variable: str, points: Real, leaf: Callable[[int], str]) -> str:
    def branch(first: int, stop: int) -> str:
        if stop - first == 1:
            return leaf(first)
        middle = (first + stop) // 2
        below, above = branch(first, middle), branch(middle, stop)
        if below == above:
            return below
        threshold = _short_number_between(points[middle - 1] / UNIT, points[middle] / UNIT)
        return f"if({variable}<{threshold},{below},{above})"

    return branch(0, len(points))


def _short_number_between(lower: float, upper: float) -> str:
    """Well clear of both."""
    decimals = max(0, math.ceil(-math.log10(0.8 * (upper - lower))))
    return f"{(lower + upper) / 2:.{decimals}f}"
