"""The far-field pattern, from the equivalent currents on the flux box."""

from dataclasses import dataclass, replace

import numpy as np

from testbench.core.arrays import Complex, Real
from testbench.core.constants import C0, ETA0
from testbench.core.shapes import Y, Z
from testbench.solver.instruments import Dump, across
from testbench.solver.monitors.flux_box import (
    Patch,
    Spectrum,
    faces,
    stray_field,
)
from testbench.solver.solution import FieldSolution
from testbench.solver.solve import Arrays, Solve

# In the plane of x and z: 0° is along the line, away from the launcher, and 90° is up.
ELEVATION_DEG = np.arange(0.0, 181.0)
_RINGS, _SPOKES = 24, 48


@dataclass(frozen=True)
class Pattern:
    """`gain[frequency, elevation]` is 4π·U per watt incident; `total` is the power in all."""

    gain: Real
    total: Real


@dataclass(frozen=True)
class PatternMonitor:
    """The far field of the equivalent currents on the flux box, over the ground plane if any.

    The space beyond the box is taken as empty, which leaves out the thin substrate.
    """

    frequencies: tuple[float, ...]

    def dumps(self, solve: Solve) -> list[Dump]:
        return [dump for face in faces(solve) for dump in face.dumps]

    def reduce(self, solve: Solve, spectrum: Spectrum) -> Arrays:
        patches = [
            patch
            for face in faces(solve)
            for patch in stray_field(solve, face, spectrum, self.frequencies)[0]
        ]
        grounded = not solve.grid.absorbers[Z][0]
        if grounded:
            patches = [_lowered(patch, solve.model.floor) for patch in patches]
        mirrors = [Y] * solve.grid.half + [Z] * grounded
        angle = np.radians(ELEVATION_DEG)
        cut = np.stack([np.cos(angle), 0 * angle, np.sin(angle)])
        sphere, solid_angle = _sphere()
        # Below a ground plane there is only the image of what is above it.
        solid_angle = solid_angle / 2 if grounded else solid_angle
        intensity = np.array(
            [
                _intensity(
                    patches, k, 2 * np.pi * frequency / C0, np.hstack([cut, sphere]), mirrors
                )
                for k, frequency in enumerate(self.frequencies)
            ]
        )
        return {"cut": intensity[:, : len(angle)], "far": intensity[:, len(angle) :] @ solid_angle}

    def pattern(self, solution: FieldSolution) -> Pattern:
        incident, found = (
            solution.incident_power(np.array(self.frequencies)),
            solution.recording.monitored,
        )
        return Pattern(4 * np.pi * found["cut"] / incident[:, None], found["far"] / incident)


def _lowered(patch: Patch, floor: float) -> Patch:
    """With z counted from the ground plane, in which the images are taken."""
    if patch.axis == Z:
        return replace(patch, position=patch.position - floor)
    return replace(patch, points=(patch.points[0], patch.points[1] - floor))


def _sphere() -> tuple[Real, Real]:
    """Directions, shaped (3, n), and their solid angles: Gauss–Legendre in the cosine from x."""
    cosine, weight = np.polynomial.legendre.leggauss(_RINGS)
    turn, sine = 2 * np.pi * (np.arange(_SPOKES) + 0.5) / _SPOKES, np.sqrt(1 - cosine**2)
    rings = [np.outer(cosine, turn**0), np.outer(sine, np.cos(turn)), np.outer(sine, np.sin(turn))]
    return np.reshape(rings, (3, -1)), np.repeat(weight, _SPOKES) * 2 * np.pi / _SPOKES


def _intensity(
    patches: list[Patch], k: int, wavenumber: float, toward: Real, mirrors: list[int]
) -> Real:
    """U = k²/(32π²η)·|η·N⊥ + L × r|², with N and L the transforms of J = n × H and M = E × n."""
    electric, magnetic = _transforms(patches, k, wavenumber, toward, mirrors)
    transverse = electric - toward * np.sum(electric * toward, axis=0)
    field = ETA0 * transverse + np.cross(magnetic, toward, axis=0)
    return np.asarray(wavenumber**2 / (32 * np.pi**2 * ETA0) * np.sum(np.abs(field) ** 2, axis=0))


def _transforms(
    patches: list[Patch], k: int, wavenumber: float, toward: Real, mirrors: list[int]
) -> tuple[Complex, Complex]:
    if mirrors:
        # The image in a magnetic wall (y) keeps tangential J; that in a metal one (z) reverses it.
        flip = np.where(np.arange(3) == mirrors[0], -1.0, 1.0)[:, None]
        parity = flip if mirrors[0] == Y else -flip
        direct = _transforms(patches, k, wavenumber, toward, mirrors[1:])
        image = _transforms(patches, k, wavenumber, toward * flip, mirrors[1:])
        return direct[0] + parity * image[0], direct[1] - parity * image[1]
    electric, magnetic = np.zeros((2, *toward.shape), complex)
    cosines = [np.unique(each.round(12), return_inverse=True) for each in toward]
    for patch in patches:
        # Many directions share their cosine from an axis.
        (first, of_first), (second, of_second) = (cosines[axis] for axis in across(patch.axis))
        u = np.exp(1j * wavenumber * np.outer(first, patch.points[0]))
        v = np.exp(1j * wavenumber * np.outer(second, patch.points[1]))[of_second]
        phase = np.exp(1j * wavenumber * toward[patch.axis] * patch.position)
        h, e = (
            phase * np.sum((u @ (f[k] * patch.area))[of_first] * v, axis=1)
            for f in (patch.h_cross_n, patch.e)
        )
        unit = np.eye(3)
        electric -= unit[patch.direction][:, None] * h
        magnetic += np.cross(unit[patch.direction], patch.outward * unit[patch.axis])[:, None] * e
    return electric, magnetic
