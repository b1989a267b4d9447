"""Which cells get a dielectric's full model of loss, and which a plain conductivity.

A Debye pole costs openEMS more than the field's own update. On a board with no sides, the guided
field ends a few heights from the copper, and only what is radiated passes beyond.
"""

from dataclasses import dataclass

import numpy as np

from testbench.core.arrays import Mask
from testbench.core.shapes import X, Y, Z
from testbench.geometry.model import AIR, FAR, Dielectric
from testbench.solver.materials import Band, Debye, fit_debye
from testbench.solver.mesh.raster import Raster

_HEIGHTS = 3
# The plain conductivity is right at this part of the highest frequency, where a launcher radiates.
_MATCHED_AT = 0.75


@dataclass(frozen=True)
class Filling:
    """The `cells` of `material` that are solved as `medium`."""

    material: Dielectric
    medium: Debye
    cells: Mask


def fillings(raster: Raster, band: Band) -> list[Filling]:
    """Of every dielectric but air. Where a material has two, that with poles comes last."""
    found = []
    for material in dict.fromkeys(m for m in raster.dielectrics if m != AIR):
        cells = np.array([m == material for m in raster.dielectrics])[raster.owner]
        medium = fit_debye(material, band)
        shapes = [solid.shape for solid in raster.solids if solid.material == material]
        if medium.poles and cells.any() and all(shape.upper[Y] >= FAR for shape in shapes):
            near = _near_copper(raster, cells)[..., None]
            found.append(Filling(material, medium.at(_MATCHED_AT * band[1]), cells & ~near))
            cells = cells & near
        found.append(Filling(material, medium, cells))
    return [filling for filling in found if filling.cells.any()]


def _near_copper(raster: Raster, cells: Mask) -> Mask:
    """The cells along x and y that are near any metal which lies on `cells`."""
    grid = raster.grid
    bottom, top = np.flatnonzero(cells.any(axis=(X, Y)))[[0, -1]].tolist()
    on_top = raster.metal_nodes()[:, :, top + 1] & ~raster.metal_edges(Z)[:, :, top]
    if not on_top.any():
        return np.ones(cells.shape[:Z], bool)
    reach = _HEIGHTS * (grid.lines[Z][top + 1] - grid.lines[Z][bottom])
    x, y = (
        np.abs(grid.centres(axis)[:, None] - grid.lines[axis][on_top.any(axis=other)]).min(axis=1)
        for axis, other in ((X, Y), (Y, X))
    )
    return np.outer(x < reach, y < reach)
