"""The modes of a cross-section, by finite differences on the grid's own edges.

For fields that go as exp(−γn), the transverse E satisfies

    −γ²·E = μ·(k0²·ε·E − ∇×(∇×E / μn)) + ∇(∇·εE / εn)
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import eigs

from testbench.core.arrays import Complex, Mask, Real
from testbench.core.constants import C0, MU0
from testbench.core.shapes import Y
from testbench.solver.instruments import across
from testbench.solver.mesh.conformal import conformal_factors
from testbench.solver.mesh.raster import Raster
from testbench.solver.ports.tem import difference

# The absorbers' cells are stretched, most at their outer end: along the real axis to make room for
# a bound mode's tail, or into the complex plane to absorb what a leaky mode sheds.
_ROOM, _ABSORPTION = 30.0, 4 - 8j
# A combination of known modes may miss the equation by this part of its eigenvalue.
_RESIDUAL = 1e-4


@dataclass(frozen=True)
class Mode:
    """`e[d]` is on the edges along direction d; `h_cross_n[d]` is H × n there, for a wave along +n.

    Their product, summed over the edges' areas, is twice the complex power.
    """

    gamma: complex
    e: dict[int, Complex]
    h_cross_n: dict[int, Complex]


@dataclass(frozen=True, eq=False)
class CrossSection:
    """The plane of cells `cells` along `axis` (x or z); metal in any of them counts, as for vias.

    Metal is perfect. Unless `leaky`, so are the dielectrics, and nothing is absorbed.
    """

    raster: Raster
    axis: int
    cells: slice
    leaky: bool = False

    def _flat(self, values: Mask) -> Mask:
        return np.asarray(np.moveaxis(values, self.axis, 0)[self.cells].any(axis=0))

    def _free(self, direction: int) -> Mask:
        """Edges on which E may be non-zero."""
        free = ~self._flat(self.raster.metal_edges(direction))
        for place, axis in enumerate(across(self.axis)):
            ends = np.moveaxis(free, place, 0)
            if axis != direction:
                ends[[0, -1]] = False
            elif axis == Y and self.raster.grid.half:
                ends[0] = False
        return free

    def permittivity(self, direction: int) -> Complex:
        """On the edges along `direction`, with the factors for the metal's surfaces."""
        factor = conformal_factors(self.raster).permittivity[direction]
        return np.asarray(self._dielectric(direction) * factor.take(self.cells.start, self.axis))

    def _dielectric(self, direction: int) -> Complex:
        values = [
            m.permittivity * (1 - 1j * m.loss_tangent) if self.leaky else m.permittivity
            for m in self.raster.dielectrics
        ]
        on_edges = self.raster.edge_average(np.array(values)[self.raster.owner], direction)
        return np.asarray(np.moveaxis(on_edges, self.axis, 0)[self.cells.start], complex)

    def _permeability(self, normal: int) -> Real:
        factor = conformal_factors(self.raster).permeability[normal]
        return np.asarray(factor.take(self.cells.start, self.axis))

    def _lines(self, axis: int) -> Real | Complex:
        grid = self.raster.grid
        first, last = grid.inner_span(axis)
        cell = np.arange(grid.shape[axis] - 1) + 0.5
        depth = np.maximum(0, np.maximum(first - cell, cell - last)) / max(1, *grid.absorbers[axis])
        stretch = 1 + (_ABSORPTION if self.leaky else _ROOM) * depth**2
        return np.cumsum([0, *(np.diff(grid.lines[axis]) * stretch)])

    def power(self, mode: Mode) -> float:
        """What a bound mode carries, its far tail included."""
        total = 0.0
        for direction, e in mode.e.items():
            sizes = [
                np.diff(self._lines(axis)) if axis == direction else np.gradient(self._lines(axis))
                for axis in across(self.axis)
            ]
            total += 0.5 * np.sum(e * mode.h_cross_n[direction].conj() * np.outer(*sizes)).real
        return float(total)

    @cached_property
    def _operators(self) -> tuple[sparse.csr_array, sparse.csr_array, Complex, Mask]:
        """∇(∇·ε·/εn), ∇×∇×, ε and the free edges, with the edges along u before those along v."""
        u, v = across(self.axis)
        lines = {axis: self._lines(axis) for axis in (u, v)}
        to_edges = {axis: difference(lines[axis]) for axis in (u, v)}
        to_lines = {
            axis: -sparse.diags_array(1 / np.gradient(at))
            @ difference(np.arange(len(at), dtype=float)).T
            for axis, at in lines.items()
        }
        nu, nv = (sparse.eye_array(len(lines[axis])) for axis in (u, v))
        cu, cv = (sparse.eye_array(len(lines[axis]) - 1) for axis in (u, v))
        gradient = sparse.vstack([sparse.kron(to_edges[u], nv), sparse.kron(nu, to_edges[v])])
        divergence = sparse.hstack([sparse.kron(to_lines[u], nv), sparse.kron(nu, to_lines[v])])
        curl = sparse.hstack([-sparse.kron(cu, to_edges[v]), sparse.kron(to_edges[u], cv)])
        curl_back = sparse.vstack([sparse.kron(cu, to_lines[v]), -sparse.kron(to_lines[u], cv)])
        # The magnetic wall of a half grid runs through the first cells along y.
        has_field = 1 / self._permeability(self.axis)
        if self.raster.grid.half:
            np.moveaxis(has_field, (u, v).index(Y), 0)[0] = 0
        eps = np.concatenate([self.permittivity(axis).ravel() for axis in (u, v)])
        free = np.concatenate([self._free(axis).ravel() for axis in (u, v)])
        along = sparse.diags_array((self._free(self.axis) / self.permittivity(self.axis)).ravel())
        return (
            (gradient @ along @ divergence @ sparse.diags_array(eps)).tocsr(),
            (curl_back @ sparse.diags_array(has_field.ravel()) @ curl).tocsr(),
            eps,
            free,
        )

    @cached_property
    def _mu(self) -> Real:
        """The H that goes with E along one axis of the cross-section lies along the other."""
        return np.concatenate([self._permeability(a).ravel() for a in across(self.axis)[::-1]])

    @cached_property
    def _pencil(self) -> tuple[Complex, sparse.csc_array]:
        """The diagonal D and the matrix S, on the free edges, of −γ²·E = (k0²·D + S)·E."""
        grad_div, curl_curl, eps, free = self._operators
        static = grad_div - sparse.diags_array(self._mu) @ curl_curl
        return (self._mu * eps)[free], static.tocsr()[free][:, free].tocsc()

    def _eigenpairs(self, frequency: float, near: complex, count: int) -> tuple[Complex, Complex]:
        diagonal, static = self._pencil
        operator = static + sparse.diags_array(_k_squared(frequency) * diagonal)
        # A fixed start makes the result repeatable.
        start = np.random.default_rng(0).uniform(0.5, 1.5, len(diagonal))
        values, vectors = eigs(operator.tocsc(), count, sigma=near, v0=start)
        order = np.argsort(np.abs(values - near))
        return values[order], vectors.T[order]

    def _mode(self, frequency: float, value: complex, vector: Complex) -> Mode:
        grad_div, _, _, free = self._operators
        # Of the two roots, that which decays or runs along +n.
        gamma = np.sqrt(-value * -1j) * np.sqrt(1j)
        e = np.zeros(len(free), complex)
        e[free] = vector / vector[np.abs(vector).argmax()]
        reactance = 2j * np.pi * frequency * MU0 * self._mu
        h_cross_n = free * (gamma * e + grad_div @ e / gamma) / reactance
        return Mode(complex(gamma), self._by_direction(e), self._by_direction(h_cross_n))

    def modes(self, frequency: float, near: complex, count: int = 1) -> list[Mode]:
        """The `count` modes whose −γ² is nearest to `near`."""
        pairs = zip(*self._eigenpairs(frequency, near, count), strict=True)
        return [self._mode(frequency, *pair) for pair in pairs]

    @cached_property
    def _beyond_slowest(self) -> float:
        """An εeff above that of every mode."""
        return 1.05 * max(float(self._dielectric(axis).real.max()) for axis in across(self.axis))

    def fundamental(self, frequency: float) -> Mode:
        """The slowest mode, which on a planar line is the quasi-TEM one."""
        return self.modes(frequency, self._beyond_slowest * _k_squared(frequency))[0]

    def fundamentals(self, frequencies: Sequence[float]) -> list[Mode]:
        """The same at many frequencies, of which only a few need a solve of their own.

        The mode is sought among the combinations of those solved so far, and is solved in full
        wherever the best of them does not meet the equation.
        """
        diagonal, static = self._pencil
        basis, found = np.zeros((len(diagonal), 0), complex), {}
        # In ever finer steps, so that most lie between two that are known.
        for index in sorted(range(len(frequencies)), key=lambda k: -(k & -k or len(frequencies))):
            frequency = frequencies[index]
            near = self._beyond_slowest * _k_squared(frequency)
            image = _k_squared(frequency) * diagonal[:, None] * basis + static @ basis
            if not (pair := _combination(basis, image, near)):
                (pair,) = zip(*self._eigenpairs(frequency, near, 1), strict=True)
                basis = np.linalg.qr(np.column_stack([basis, pair[1]]))[0]
            found[index] = self._mode(frequency, *pair)
        return [found[index] for index in range(len(frequencies))]

    def _by_direction(self, values: Complex) -> dict[int, Complex]:
        u, v = across(self.axis)
        nu, nv = (self.raster.grid.shape[axis] for axis in (u, v))
        split = (nu - 1) * nv
        return {u: values[:split].reshape(nu - 1, nv), v: values[split:].reshape(nu, nv - 1)}


def _k_squared(frequency: float) -> float:
    return (2 * np.pi * frequency / C0) ** 2


def _combination(basis: Complex, image: Complex, near: float) -> tuple[complex, Complex] | None:
    """The eigenpair nearest to `near` within an orthonormal `basis` (Rayleigh–Ritz), if it is one.

    `image` is what the operator makes of the basis.
    """
    if not basis.size:
        return None
    values, parts = np.linalg.eig(basis.conj().T @ image)
    best = np.abs(values - near).argmin()
    value, vector = complex(values[best]), basis @ parts[:, best]
    residual = np.linalg.norm(image @ parts[:, best] - value * vector)
    return (value, vector) if residual < _RESIDUAL * abs(value) else None


def line_section(raster: Raster, axis: int, index: int, inward: int) -> CrossSection:
    """The line's cross-section at line `index`, taken over enough cells to take in a via."""
    first, last = sorted((index, index + 8 * inward))
    return CrossSection(raster, axis, slice(first, last))
