"""A model in openEMS's XML.

The bindings cannot create a Debye material, and their own writer rounds shapes but not grid lines,
which drops metal. So the file is written here, with every digit.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from testbench.core.arrays import Mask
from testbench.core.shapes import Shape, X, Y, Z
from testbench.geometry.model import Foil, Resistor, Solid
from testbench.solver.instruments import (
    Dump,
    Indices,
    Probe,
    Source,
    across,
    cell_box,
    indices,
    node_box,
)
from testbench.solver.materials import Band, Debye, sheet_parameters
from testbench.solver.mesh.grid import Grid
from testbench.solver.mesh.lattice import boxes, boxes_of_edges
from testbench.solver.mesh.media import fillings
from testbench.solver.mesh.raster import Raster
from testbench.solver.openems.coordinates import UNIT, coordinate
from testbench.solver.openems.excitation import add_source
from testbench.solver.openems.slant import slant_plates
from testbench.solver.openems.subcell import Anisotropic, Rod, rods

# Priorities: where two things share an edge, the later of these has it.
# Each dielectric takes two of its own below these, since openEMS breaks a tie unpredictably.
_SUBCELL, _FOIL, _FOIL_MIDDLE, _METAL = range(1000, 1004)
# Below every dielectric, so that what has it acts in air alone.
_AIR = -1


def structure_xml(
    raster: Raster,
    band: Band,
    instruments: Sequence[Source | Probe | Dump],
    more_rods: Sequence[Rod] = (),
) -> str:
    grid = raster.grid
    root = Element("ContinuousStructure", CoordSystem="0")
    mesh = SubElement(root, "RectilinearGrid", DeltaUnit=repr(UNIT), CoordSystem="0")
    for axis, lines in zip("XYZ", grid.lines, strict=True):
        SubElement(mesh, f"{axis}Lines").text = ",".join(map(coordinate, lines))
    properties = SubElement(root, "Properties")
    _add_solids(properties, raster, band)
    _add_rods(properties, [*rods(raster, band), *more_rods], _SUBCELL)
    _add_rods(properties, slant_plates(grid), _AIR)
    for number, instrument in enumerate(instruments):
        if isinstance(instrument, Source):
            add_source(properties, instrument, f"source{number}", grid)
        elif isinstance(instrument, Probe):
            _add_probe(properties, instrument, grid)
        else:
            _add_dump(properties, instrument, grid)
    return ElementTree.tostring(root, encoding="unicode")


def _add(
    parent: Element, tag: str, name: str, shapes: Iterable[Shape], priority: int = 0, **keys: object
) -> Element:
    element = SubElement(parent, tag, {key: str(value) for key, value in keys.items()}, Name=name)
    primitives = SubElement(element, "Primitives")
    for shape in shapes:
        box = SubElement(primitives, "Box", Priority=str(priority))
        for label, corner in (("P1", shape.lower), ("P2", shape.upper)):
            SubElement(box, label, dict(zip("XYZ", map(coordinate, corner), strict=True)))
    return element


def _add_solids(parent: Element, raster: Raster, band: Band) -> None:
    grid = raster.grid

    def shapes(cells: Mask) -> list[Shape]:
        return [node_box(grid, (x, y, z)) for x, y, z in boxes(cells)]

    if blocks := [node_box(grid, nodes) for nodes in boxes_of_edges(raster.perfect_edges)]:
        _add(parent, "Metal", "metal", blocks, _METAL)
    for rank, filling in enumerate(fillings(raster, band)):
        filled, medium = shapes(filling.cells), filling.medium
        _add_medium(parent, "dielectric", filled, 2 * rank, medium, grid.time_step)
        if medium.poles:
            # openEMS averages ε∞ and σ across a surface but not the poles, so halve them there.
            halved = replace(medium, poles=tuple((step / 2, time) for step, time in medium.poles))
            tops = [shape.with_span(Z, (shape.upper[Z], shape.upper[Z])) for shape in filled]
            _add_medium(parent, "dielectric surface", tops, 2 * rank + 1, halved, grid.time_step)
    for solid, nodes in raster.rectangles:
        sheet = [node_box(grid, nodes)]
        if isinstance(solid.material, Resistor):
            # The first y line of a half grid is beyond the plane of symmetry, and carries nothing.
            live = node_box(grid, (nodes[X], (max(nodes[Y][0], 1), nodes[Y][1]), nodes[Z]))
            resistance = solid.material.resistance * (grid.copies if nodes[Y][0] == 0 else 1)
            _add(parent, "LumpedElement", solid.name, [live], Direction=Z, Caps=0, R=resistance)
        elif isinstance(solid.material, Foil) and solid.material.conductivity:
            _add_foil(parent, solid, nodes, raster, *sheet_parameters(solid.material, band))
        else:
            _add(parent, "Metal", solid.name, sheet, _METAL + 1)


def _add_rods(parent: Element, all_rods: Iterable[Rod], priority: int) -> None:
    by_material: dict[Anisotropic, list[Shape]] = {}
    for rod in all_rods:
        by_material.setdefault(rod.material, []).append(rod.shape)
    for material, shapes in by_material.items():
        values = {
            "Epsilon": material.permittivity,
            "Mue": material.permeability,
            "Kappa": (material.conductivity,) * 3,
        }
        element = _add(parent, "Material", "subcell", shapes, priority, Isotropy=0)
        SubElement(element, "Property", {k: ",".join(map(repr, v)) for k, v in values.items()})


def _add_foil(
    parent: Element,
    foil: Solid,
    nodes: Indices,
    raster: Raster,
    conductivity: float,
    thickness: float,
) -> None:
    def add(shape: Shape, edges: Indices, priority: int, scale: float) -> None:
        # openEMS would report a piece that lies all under solder as dropped.
        if not raster.is_buried(edges):
            keys = {"Conductivity": conductivity * scale**2, "Thickness": thickness / scale}
            _add(parent, "ConductingSheet", foil.name, [shape], priority, **keys)

    grid, sheet = raster.grid, node_box(raster.grid, nodes)
    add(sheet, nodes, _FOIL, 1)
    if grid.half and sheet.lower[Y] < 0:
        # openEMS takes the line beside a magnetic wall for the foil's edge, and doubles its
        # impedance. Halving it again makes the half model equal to the whole.
        line = float(grid.lines[Y][1])
        middle = sheet.with_span(Y, (line - 1e-8, line + 1e-8))
        add(middle, (nodes[X], (1, 1), nodes[Z]), _FOIL_MIDDLE, 2)


def _add_medium(
    parent: Element, name: str, shapes: list[Shape], priority: int, medium: Debye, time_step: float
) -> None:
    tag = "DebyeMaterial" if medium.poles else "Material"
    values = {"Epsilon": repr(medium.eps_infinity), "Kappa": repr(medium.conductivity)}
    for number, (step, time) in enumerate(medium.poles, 1):
        values[f"EpsilonDelta_{number}"] = repr(step)
        # openEMS's update lags by a step, which takes one step off the relaxation time.
        values[f"EpsilonRelaxTime_{number}"] = repr(time + time_step)
    SubElement(_add(parent, tag, name, shapes, priority, Isotropy=1), "Property", values)


def _add_probe(parent: Element, probe: Probe, grid: Grid) -> None:
    if probe.kind == "voltage":
        _add(parent, "ProbeBox", probe.name, [node_box(grid, probe.nodes)], Type=0, Weight=1)
        return
    around = [(probe.nodes[axis][0] - 1, probe.nodes[axis][1]) for axis in across(probe.axis)]
    loop = cell_box(grid, indices(probe.axis, probe.nodes[probe.axis], *around))
    _add(parent, "ProbeBox", probe.name, [loop], Type=1, Weight=1, NormDir=probe.axis)


def _add_dump(parent: Element, dump: Dump, grid: Grid) -> None:
    box = node_box(grid, dump.block) if dump.field == "E" else cell_box(grid, dump.block)
    kind = "EH".index(dump.field)
    _add(parent, "DumpBox", dump.name, [box], DumpType=kind, DumpMode=0, FileType=1)
