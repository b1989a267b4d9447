"""Boards that share a fixture and a grid, and what the same boards are without a launcher."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from statistics import fmean
from typing import Annotated, Self

import numpy as np
import skrf
from pydantic import Field, model_validator

from testbench.core.arrays import Complex, Real
from testbench.core.constants import C0
from testbench.core.errors import InputError
from testbench.core.networks import network
from testbench.core.shapes import X
from testbench.core.spec import Spec
from testbench.core.units import millimetres
from testbench.experiment.spec import Listed, MeasuredSpec, MurSpec, StudySpec
from testbench.experiment.study import Solutions
from testbench.geometry.fixtures import kit_models, launcher_free_model
from testbench.geometry.model import CoaxPort
from testbench.geometry.specs import Board, Clearance, Fixture, Size
from testbench.lines.guides import te10_cutoff
from testbench.solver.mesh.grid import Grid
from testbench.solver.mesh.meshing import build_grid, extend_grid
from testbench.solver.mesh.mur import (
    is_far_enough,
    with_matched_sides,
    with_mur_ends,
    with_mur_sides,
)
from testbench.solver.mesh.quality import Quality
from testbench.solver.mesh.splicing import without_buried_layers
from testbench.solver.ports.waves import Waves
from testbench.solver.solution import REFERENCE_IMPEDANCE, FieldSolution
from testbench.solver.solve import Monitor, Solve

Lengths = Annotated[tuple[Size, ...], Listed, Field(max_length=100)]


def opens(lengths: Sequence[float]) -> list[Board]:
    return [Board(kind="open", length=length) for length in lengths]


class OpenKit(Spec):
    """Offset opens, and the reference plane of their calibration."""

    opens: Annotated[Lengths, Field(min_length=4)] = Field(
        default=(20e-3, 21e-3, 22e-3, 23e-3, 24e-3, 25e-3),
        description="Each open's distance from the launcher.",
    )
    plane: Clearance = Field(default=20e-3, description="The plane's distance from the launcher.")

    @model_validator(mode="after")
    def _opens_differ(self) -> Self:
        if len(set(self.names)) < len(self.opens):
            raise ValueError("opens: two have the same length")
        return self

    @property
    def names(self) -> list[str]:
        return [board.name for board in opens(self.opens)]


Opens = Annotated[OpenKit, Field(description="The offset opens that calibrate the fixture.")]


class OpenKitSpec(MeasuredSpec):
    """A study of fixtures that are calibrated with offset opens."""

    kit: Opens = OpenKit()


def require_clear_of_walls(fixture: Fixture, boards: Sequence[Board]) -> None:
    walls, nearest = fixture.walls, min(board.strip_end for board in boards)
    if walls and not walls.full_length and walls.reach >= nearest:
        raise InputError(
            f"fixture {fixture.name}: walls.length: walls of {millimetres(walls.reach)} reach the "
            f"standard at {millimetres(nearest)}; shorten them, or set walls.full_length = true"
        )


def kit_solves(
    spec: StudySpec,
    fixture: Fixture,
    boards: Sequence[Board],
    monitors: tuple[Monitor, ...] = (),
    quality: Quality | None = None,
) -> dict[str, Solve]:
    """``fixture/board`` for each board, all on one grid, of the spec's quality unless given."""
    quality = quality or spec.resolution
    require_clear_of_walls(fixture, boards)
    models = kit_models(fixture, boards)
    grid = build_grid(models, spec.band.stop, quality)
    return {
        f"{fixture.name}/{board.name}": Solve(
            model, grid, spec.band.edges, quality.settling, monitors=monitors
        )
        for board, model in zip(boards, models, strict=True)
    }


def launcher_free_solve(
    spec: StudySpec, fixture: Fixture, board: Board, like: Solve, quality: Quality | None = None
) -> Solve:
    """`board` on its bare line, with the cells that it has in the solve `like`.

    An error in γ does not calibrate out, so γ must be that of the very grid that the kit is on.
    """
    cell = float(np.diff(like.grid.lines[X])[like.grid.index(X, board.strip_end) - 1])
    model = launcher_free_model(_with_one_mode(fixture, spec.band.stop), board)
    grid = extend_grid(
        like.grid, model, round(cell, 12), C0 / spec.band.stop, quality or spec.resolution
    )
    return Solve(model, without_buried_layers(grid, model.floor), like.band, like.settling)


def _with_one_mode(fixture: Fixture, highest: float) -> Fixture:
    """With solid walls, if its own let a wave pass under them at the frequency `highest`.

    Such a line has no single γ and reflection with which to define a standard.
    """
    walls, permittivity = fixture.walls, fixture.substrate.permittivity
    if walls is None or (walls.via_rows and te10_cutoff(walls.vias.pitch, permittivity) > highest):
        return fixture
    return fixture.model_copy(update={"walls": walls.model_copy(update={"grounding": "solid"})})


def open_kit_solves(
    spec: StudySpec, fixture: Fixture, lengths: Sequence[float], monitors: tuple[Monitor, ...] = ()
) -> dict[str, Solve]:
    """The opens in their fixture, and ``fixture/bare_open``, which defines them."""
    boards = opens(lengths)
    solves = kit_solves(spec, fixture, boards, monitors)
    bare = launcher_free_solve(spec, fixture, boards[0], next(iter(solves.values())))
    return solves | {f"{fixture.name}/bare_open": bare}


def quick_open_kit_solves(
    spec: MurSpec, fixture: Fixture, lengths: Sequence[float]
) -> dict[str, Solve]:
    """`open_kit_solves` in half the time, with Mur's boundary, if the kit is short enough."""
    return with_quick_boundaries(spec, open_kit_solves(spec, fixture, lengths), lengths)


def with_quick_boundaries(
    spec: MurSpec, solves: dict[str, Solve], spans: Sequence[float]
) -> dict[str, Solve]:
    """`solves` with Mur's boundary, unless the spec or the longest of `spans` forbids it.

    Each span reaches from a launcher to the standard, or to the other launcher, of one board.
    """
    wavelength, quality = C0 / spec.band.stop, spec.resolution
    roomiest = with_mur_sides(next(iter(solves.values())).grid, wavelength, quality)
    if spec.boundaries == "pml" or not is_far_enough(roomiest, max(spans)):
        return solves
    grids: dict[Grid, Grid] = {}
    for solve in solves.values():
        if solve.grid not in grids:
            sided = (
                with_matched_sides(solve.grid, wavelength, quality, round(fmean(spans), 9))
                if isinstance(solve.model.ports[0], CoaxPort)
                else with_mur_sides(solve.grid, wavelength, quality, roomy=False)
            )
            grids[solve.grid] = with_mur_ends(sided, solve.model, wavelength, quality)
    return {label: replace(solve, grid=grids[solve.grid]) for label, solve in solves.items()}


def read_opens(
    solutions: Solutions, fixture: Fixture, lengths: Sequence[float], frequency: Real
) -> tuple[Complex, Waves]:
    """The opens' raw reflections, shaped (frequency, open), and the bare open's waves."""
    raw = [
        solutions[f"{fixture.name}/{board.name}"].s_parameters(frequency)[:, 0, 0]
        for board in opens(lengths)
    ]
    return np.stack(raw, axis=-1), solutions[f"{fixture.name}/bare_open"].waves(frequency)


def offset_reflections(bare: Waves, lengths: Sequence[float], plane: float) -> Complex:
    """Γ = ΓL·exp(−2γ(l − plane)), shaped (frequency, standard)."""
    delay = np.exp(-2 * np.outer(bare.gamma, np.array(lengths) - plane))
    return np.asarray(bare.reflection[:, None] * delay)


def raw_network(solution: FieldSolution, frequency: Real) -> skrf.Network:
    comment = (
        "Solved in openEMS, without analyser noise. At the launcher's face, referred to 50 ohm."
    )
    ports = solution.solve.model.ports
    if len({type(port) for port in ports}) > 1:
        # A matched line is part of the one-port that the launcher sees.
        a, b = solution.waves(frequency).referred_to(REFERENCE_IMPEDANCE)
        return network(frequency, b / a, comment)
    return network(frequency, solution.s_parameters(frequency), comment)


def raw_networks(
    solutions: Solutions, group: str, names: Iterable[str], frequency: Real
) -> dict[str, skrf.Network]:
    """The solves ``group/name``, by their paths in an archive."""
    return {f"raw/{group}/{n}": raw_network(solutions[f"{group}/{n}"], frequency) for n in names}


def measured_network(frequency: Real, s: Complex, spec: MeasuredSpec) -> skrf.Network:
    state = "after its coaxial first tier" if spec.vna.first_tier else "uncorrected"
    return network(frequency, s, f"The virtual analyser's first trial, {state}; 50 ohm.")


def on_the_line(frequency: Real, s: Complex, what: str, plane: float) -> skrf.Network:
    return network(
        frequency,
        s,
        f"{what}. The plane is {millimetres(plane)} from the launcher. Referred to the line's own "
        "impedance; the 50 ohm here is nominal.",
    )
