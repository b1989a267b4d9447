"""How strongly do two opens couple across a gap, and how much of that is the launchers' doing?"""

from typing import Annotated, Any

import numpy as np
import skrf
from pydantic import Field

from testbench.core.arrays import Complex, Real
from testbench.core.results import Plot, Result, Table
from testbench.core.sparams import decibels
from testbench.core.spec import validate
from testbench.core.units import millimetres
from testbench.experiment.analyses.gap_crosstalk import Coupling, gap_coupling, resolved_peaks
from testbench.experiment.kits import microstrip
from testbench.experiment.presentation.plots import curves, floors, paired
from testbench.experiment.presentation.tables import curve_table, summary_table
from testbench.experiment.scoring.solver_floor import CLEARANCE_DB, conservative_quality
from testbench.experiment.spec import MurSpec
from testbench.experiment.study import Plan, Solutions, Study
from testbench.geometry.specs import Board, Fixture, Size
from testbench.solver.solve import Solve

METHOD = (
    "Two opens face each other between two launchers. The virtual analyser measures them, and "
    "twelve-term SOLT corrects the reading: the offset opens on each port, and the thru as a known "
    "line between the two planes. Where an open lies before its plane, the corrected value "
    "includes the bare line that it lacks, a few tenths of a decibel.",
    "The intrinsic coupling is that of the same opens fed by the line's own mode with no launcher, "
    "referred to the same planes. The two-ports are their own mirror images, so one solve gives "
    "all four parameters.",
    "The solver's floor is the most that S21 moves when a solve's record is cut short by up to a "
    "fifth, or when the widest gap is solved again with the absorbers further off and thicker. A "
    f"level is a finding only {CLEARANCE_DB:g} dB above it. It does not include the grid's "
    "coarseness, which `convergence` measures. The analyser's floor is the rms corrected S21 of "
    "two opens that do not couple at all.",
)


class CrosstalkSpec(microstrip.OpenKitSpec, MurSpec):
    length: Size = Field(default=50e-3, description="Of every board, between the launchers.")
    gaps: Annotated[microstrip.Lengths, Field(min_length=1)] = Field(
        default=(10e-3, 20e-3, 30e-3), description="Between the two opens."
    )

    @property
    def boards(self) -> list[Board]:
        """From the narrowest gap to the widest."""
        keys = (
            {"kind": "gap", "length": self.length, "gap": gap} for gap in sorted(set(self.gaps))
        )
        return [validate(Board, each, "gaps", units_required=False) for each in keys]


def plan(spec: CrosstalkSpec) -> Plan:
    solves: dict[str, Solve] = {}
    boards, thru = spec.boards, Board(kind="thru", length=spec.length)
    for fixture in spec.fixtures:
        solves |= microstrip.quick_open_kit_solves(spec, fixture, spec.kit.opens)
        solves |= microstrip.kit_solves(spec, fixture, [*boards, thru])
        widest = microstrip.kit_solves(
            spec, fixture, [*boards, thru], quality=conservative_quality(spec.resolution)
        )
        solves[f"{fixture.name}/floor"] = widest[f"{fixture.name}/{boards[-1].name}"]
        solves |= _intrinsic_solves(spec, fixture)
    return Plan(solves, tuple(f"{fixture.name}/{boards[0].name}" for fixture in spec.fixtures))


def _intrinsic_solves(spec: CrosstalkSpec, fixture: Fixture) -> dict[str, Solve]:
    """Short walls go with the launcher, so such a fixture shares these with the plain one."""
    if fixture.walls and not fixture.walls.full_length:
        fixture = fixture.model_copy(update={"walls": None})
    solves = {}
    for quality, boards in (
        (spec.resolution, spec.boards),
        (conservative_quality(spec.resolution), spec.boards[-1:]),
    ):
        like, *_ = microstrip.kit_solves(spec, fixture, spec.boards, quality=quality).values()
        for board in boards:
            name = board.name if quality is spec.resolution else "floor"
            solves[f"{fixture.name}/bare_{name}"] = microstrip.launcher_free_solve(
                spec, fixture, board, like, quality
            )
    return solves


def coupling(spec: CrosstalkSpec, fixture: Fixture, solutions: Solutions) -> Coupling:
    return gap_coupling(spec, fixture, solutions, spec.boards)


def analyse(spec: CrosstalkSpec, solutions: Solutions) -> Result:
    frequency, names = spec.band.frequency, [board.name for board in spec.boards]
    found = {fixture.name: coupling(spec, fixture, solutions) for fixture in spec.fixtures}
    headline = {
        fixture: {
            name: {
                "corrected_db": resolved_peaks(frequency, *each.corrected[name]),
                "intrinsic_db": resolved_peaks(frequency, *each.intrinsic[name]),
            }
            for name in names
        }
        for fixture, each in found.items()
    }
    return Result(
        study=spec.study,
        title="Crosstalk between two opens, against their gap",
        verdict=tuple(_verdict(spec, fixture, figures) for fixture, figures in headline.items()),
        spec={},
        headline=headline,
        networks=_networks(spec, found, solutions),
        tables={
            "summary": _summary(headline),
            **{f"crosstalk_{name}": _table(name, frequency, each) for name, each in found.items()},
        },
        plots=tuple(_plot(fixture, names) for fixture in found),
        method=METHOD,
    )


def _verdict(spec: CrosstalkSpec, fixture: str, figures: dict[str, Any]) -> str:
    widest = spec.boards[-1]
    corrected, intrinsic = (figures[widest.name][key] for key in ("corrected_db", "intrinsic_db"))
    band = "18-22" if "18-22" in corrected else list(corrected)[-1]
    measured, alone = (
        "too little for the solver to resolve" if level is None else f"{level:.0f} dB"
        for level in (corrected[band], intrinsic[band])
    )
    return (
        f"{fixture}: across {millimetres(widest.gap or 0)}, the largest crosstalk in {band} GHz is "
        f"{measured}; with no launcher it is {alone}."
    )


def _networks(
    spec: CrosstalkSpec, found: dict[str, Coupling], solutions: Solutions
) -> dict[str, skrf.Network]:
    frequency, networks = spec.band.frequency, dict[str, skrf.Network]()
    for fixture, each in found.items():
        boards = ("thru", *each.corrected, *spec.kit.names)
        networks |= microstrip.raw_networks(solutions, fixture, boards, frequency)
        for name, s in each.measured.items():
            what = "The first trial's reading, corrected by SOLT"
            networks[f"corrected/{fixture}/{name}"] = microstrip.on_the_line(
                frequency, s, what, spec.kit.plane
            )
    return networks


def _summary(headline: dict[str, Any]) -> Table:
    rows = [
        (fixture, gap, kind.removesuffix("_db"), peaks)
        for fixture, gaps in headline.items()
        for gap, kinds in gaps.items()
        for kind, peaks in kinds.items()
    ]
    labels = {"fixture": "Fixture", "board": "Board", "coupling": "Coupling"}
    caption = "Largest |S21| in dB without analyser noise, where clear of the solver's floor"
    return summary_table(caption, labels, rows)


def _table(fixture: str, frequency: Real, found: Coupling) -> Table:
    s21: dict[str, Complex | Real] = {"analyser_floor": found.analyser_floor}
    for name, s in found.measured.items():
        s21[name] = s[:, 1, 0]
        s21[f"{name}_noise_free"], s21[f"{name}_floor"] = found.corrected[name]
        s21[f"{name}_intrinsic"], s21[f"{name}_intrinsic_floor"] = found.intrinsic[name]
    s21["solver_floor"] = np.max([each.floor for each in found.corrected.values()], axis=0)
    levels = {name: decibels(values) for name, values in s21.items()}
    return curve_table(f"{fixture}: |S21| between the planes", frequency, levels, "dB")


def _plot(fixture: str, gaps: list[str]) -> Plot:
    table = f"crosstalk_{fixture}"
    intrinsic = curves(table, gaps, "intrinsic", "dashed", "{}_intrinsic")
    shown = paired(curves(table, gaps, "measured"), intrinsic)
    shown += floors(table)
    caption = "Measured by the virtual analyser and corrected, beside the opens with no launcher."
    return Plot(f"Crosstalk: {fixture}", caption, "|S21|", shown, y_range=(-120, -10))


STUDY = Study(CrosstalkSpec, plan, analyse)
