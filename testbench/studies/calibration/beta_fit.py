"""Can offset opens find the line's β along with the error terms, and from which frequency?"""

from collections.abc import Callable
from typing import Annotated, Any, Self

import skrf
from pydantic import Field, model_validator

from testbench.calibration.diagnostics.spans import spans
from testbench.core.arrays import Real
from testbench.core.results import Check, Plot, Result, Table
from testbench.experiment import lines
from testbench.experiment.analyses.beta_fit import BetaFit, fit_beta
from testbench.experiment.kits import microstrip
from testbench.experiment.presentation.plots import AT_95, curves, log_plot, truth
from testbench.experiment.presentation.tables import band_summary, curve_table
from testbench.experiment.scoring import bands
from testbench.experiment.spec import Listed, OneFixture
from testbench.experiment.study import Plan, Solutions, Study
from testbench.experiment.virtual_bench import VirtualBench
from testbench.geometry.specs import Size
from testbench.solver.ports.waves import Waves

METHOD = (
    "Each open is solved in openEMS behind the launcher. The same open on the same grid with no "
    "launcher gives the end's reflection ΓL, which the calibration is told, and the true γ, which "
    "it is not.",
    "At each frequency the three error terms and γ are fitted to the readings of "
    "ΓL·exp(−2γ·offset), starting from a β that is wrong on purpose. γ counts as determined where "
    "the fit's own residuals put it within 1 %; elsewhere a smooth curve through those points "
    "carries it.",
    "One more open, which is not in the kit, is corrected with the fitted γ, and again by a "
    "calibration that keeps the starting β.",
)


class BetaFitSpec(microstrip.OpenKitSpec):
    fixtures: OneFixture
    kit: microstrip.Opens = microstrip.OpenKit(
        opens=(15e-3, 16e-3, 17e-3, 18e-3, 19e-3), plane=15e-3
    )
    verification: Size = Field(default=20e-3, description="Where the open that is corrected lies.")
    starts: Annotated[
        tuple[Annotated[float, Field(ge=0.5, le=2)], ...], Listed, Field(min_length=1, max_length=9)
    ] = Field(default=(0.9, 1.1), description="Times the closed form's β.")

    @property
    def lengths(self) -> tuple[float, ...]:
        return (*self.kit.opens, self.verification)

    @model_validator(mode="after")
    def _can_be_fitted(self) -> Self:
        if len(self.kit.opens) < 5:
            raise ValueError("kit.opens: fitting β takes at least five")
        if len({board.name for board in microstrip.opens(self.lengths)}) < len(self.lengths):
            raise ValueError("verification: must differ from every one of kit.opens")
        return self


def plan(spec: BetaFitSpec) -> Plan:
    solves = microstrip.open_kit_solves(spec, spec.fixtures[0], spec.lengths)
    return Plan(solves, (next(iter(solves)),))


def analyse(spec: BetaFitSpec, solutions: Solutions) -> Result:
    frequency, fixture = spec.band.frequency, spec.fixtures[0]
    boards = microstrip.opens(spec.lengths)
    bare = solutions[f"{fixture.name}/bare_open"].waves(frequency)
    raw = {
        board.name: microstrip.raw_network(solutions[f"{fixture.name}/{board.name}"], frequency)
        for board in boards
    }
    bench = VirtualBench(spec, raw)
    found = {f"start_{x:g}": fit_beta(spec, bench, bare, boards[-1], x) for x in spec.starts}
    labels = {f"start_{x:g}": f"from {x - 1:+.0%}" for x in spec.starts}

    def table(caption: str, pick: Callable[[BetaFit], Real], **more: Real) -> Table:
        return curve_table(caption, frequency, {n: pick(each) for n, each in found.items()} | more)

    true, of_dut = lines.solved_line(bare, frequency).eps_eff, "|ΔΓ| of the verification open with"
    summary = {
        f"{labels[name]}, {what}": bands.largest_in_bands(frequency, values)
        for name, each in found.items()
        for what, values in (
            ("|Δβ/β|", each.beta_error),
            ("|ΔΓ| fitted", each.error),
            ("|ΔΓ| unfitted", each.unfitted_error),
        )
    }
    return Result(
        study=spec.study,
        title="Offset opens that also find β",
        verdict=tuple(_verdict(labels[name], frequency, each) for name, each in found.items()),
        spec={},
        headline={name: _headline(frequency, each) for name, each in found.items()},
        checks=(lines.line_check(fixture, bare, frequency), *_checks(found)),
        networks=_networks(spec, bench, bare, found),
        tables={
            "summary": band_summary("Largest errors in each band", "start", summary),
            "eps_eff": table("εeff in the first trial", lambda f: f.eps_eff, true=true),
            "beta_error": table("Relative error of β in the first trial", lambda f: f.beta_error),
            "determined": table(
                "1 where the first trial determines γ", lambda f: f.determined * 1.0
            ),
            "error": table(f"{of_dut} γ fitted, 95 %", lambda f: f.error),
            "unfitted_error": table(f"{of_dut} the starting β, 95 %", lambda f: f.unfitted_error),
        },
        plots=_plots(labels),
        method=METHOD,
    )


def _checks(found: dict[str, BetaFit]) -> list[Check]:
    """What several starts have in common is said once."""
    distinct: dict[tuple[str, str], Check] = {}
    for name, each in found.items():
        for check in each.fitted.checks(name):
            distinct.setdefault((check.name, check.detail), check)
    return list(distinct.values())


def _headline(frequency: Real, found: BetaFit) -> dict[str, Any]:
    where = frequency[found.determined]
    return {
        "determined_from_hz": float(where[0]) if len(where) else None,
        "largest_beta_error": bands.largest_in_bands(frequency, found.beta_error),
        "largest_beta_error_no_analyser": bands.largest_in_bands(
            frequency, found.beta_error_no_analyser
        ),
        "largest_error": bands.largest_in_bands(frequency, found.error),
        "largest_unfitted_error": bands.largest_in_bands(frequency, found.unfitted_error),
    }


def _verdict(label: str, frequency: Real, found: BetaFit) -> str:
    if not found.determined.any():
        return f"Starting {label}, β is determined at no frequency."
    return (
        f"Starting {label}, β is determined at {spans(frequency, found.determined)}, and is "
        f"within {found.beta_error[found.determined].max():.2%} of the truth there."
    )


def _networks(
    spec: BetaFitSpec, bench: VirtualBench, bare: Waves, found: dict[str, BetaFit]
) -> dict[str, skrf.Network]:
    frequency, group, plane = spec.band.frequency, spec.fixtures[0].name, spec.kit.plane
    ideal = microstrip.offset_reflections(bare, spec.lengths, plane).T
    networks = bench.networks(group)
    for name, values in zip(bench.boards, ideal, strict=True):
        networks[f"ideal/{name}"] = microstrip.on_the_line(
            frequency, values, "With no launcher", plane
        )
    for start, each in found.items():
        for name, s in each.fitted.measured.items():
            corrected = microstrip.on_the_line(frequency, s[0], "The first trial", plane)
            networks[f"corrected/{start}/{name}"] = corrected
    return networks


def _plots(labels: dict[str, str]) -> tuple[Plot, ...]:
    carried = "The first trial. Where β is not determined, a smooth curve carries it."
    eps_eff = (*curves("eps_eff", labels), truth("eps_eff"))
    errors = curves("error", labels) + curves("unfitted_error", labels, "β kept", "dashed")
    return (
        Plot("Effective permittivity", carried, "εeff", eps_eff),
        log_plot("Error of β", carried, "|Δβ/β|", curves("beta_error", labels)),
        log_plot("The verification open", AT_95, "|ΔΓ|", errors),
    )


STUDY = Study(BetaFitSpec, plan, analyse, stored_if_no_solver=True)
