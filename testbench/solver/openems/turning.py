"""A model turned so that its length lies along openEMS's z, which is quicker and gives the same.

openEMS keeps each column along z together in memory, and sorts all shapes anew for each column
while it sets up. A few long columns are therefore quicker than many short ones. The PML, though,
is slower on the ends of the columns, so only a model with no PML on its sides gains.
"""

import re
from collections.abc import Mapping
from typing import Any
from xml.etree import ElementTree

import numpy as np

from testbench.core.arrays import Complex
from testbench.core.shapes import X, Y, Z
from testbench.solver.mesh.grid import MUR, Grid

# Our x, y and z are the engine's z, x and y, which is a rotation and no mirror image.
_LETTERS = str.maketrans("XYZxyz", "ZXYzxy")
_ENGINE_AXES = (Z, X, Y)
_IN_FORMULA = re.compile(r"\b[xyz]\b")


def gains_by_turning(grid: Grid) -> bool:
    longest = grid.shape[X] > max(grid.shape[Y], grid.shape[Z])
    return longest and max(*grid.absorbers[Y], *grid.absorbers[Z]) <= MUR


def turned_structure(structure: str) -> str:
    root = ElementTree.fromstring(structure)
    for element in root.iter():
        keys = element.attrib
        if element.tag.endswith("Lines"):
            element.tag = element.tag.translate(_LETTERS)
        elif element.tag in ("P1", "P2", "Vertex", "Weight"):
            element.attrib = {
                letter.translate(_LETTERS): _turned_formula(value) for letter, value in keys.items()
            }
        elif element.tag == "Property":
            element.attrib = {name: _turned_vector(value) for name, value in keys.items()}
        for name in keys.keys() & {"Direction", "NormDir"}:
            keys[name] = str(_ENGINE_AXES[int(keys[name])])
    return ElementTree.tostring(root, encoding="unicode")


def turned_settings(settings: Mapping[str, Any]) -> dict[str, Any]:
    sides = settings["boundaries"]
    return {**settings, "boundaries": sides[2:] + sides[:2]}


def turned_back(spectrum: Complex) -> Complex:
    """A dump shaped (frequency, component, x, y, z), from the engine's axes to ours."""
    return np.moveaxis(spectrum[:, _ENGINE_AXES], -1, 2)


def _turned_formula(formula: str) -> str:
    return _IN_FORMULA.sub(lambda letter: letter[0].translate(_LETTERS), formula)


def _turned_vector(components: str) -> str:
    first, *others = components.split(",")
    return ",".join([*others, first])
