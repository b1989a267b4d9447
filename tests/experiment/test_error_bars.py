"""Error bars and --accuracy, on a study whose error is a known power of the cell size."""

from dataclasses import replace

import numpy as np
import pytest

import testbench
from testbench.archive import write_archive
from testbench.archive.export import export_result
from testbench.core.errors import InputError
from testbench.core.results import Result
from testbench.experiment.accuracy import run_to_accuracy
from testbench.experiment.loading import find_study, load_study
from testbench.experiment.presentation.tables import curve_table, summary_table
from testbench.experiment.scoring.bands import Limit
from testbench.experiment.spec import StudySpec
from testbench.experiment.study import Plan, Study, coarser_plan, run_study
from testbench.report.text import show_table
from testbench.solver.execution.runner import Runner
from testbench.solver.mesh.quality import QUALITIES
from tests.solved import tiny_solve

SPEC = StudySpec(study="made-up")
FREQUENCY = SPEC.band.frequency
TRUE = 1 + FREQUENCY / 1e10


def study(order=2.0, error=0.1, plan=lambda spec: Plan({}, ())):
    def analyse(spec, _):
        off = error * 1.5 ** (order * (2 - list(QUALITIES).index(spec.quality)))
        curves = {"solved": TRUE + off * np.sin(FREQUENCY / 1e9), "theory": TRUE}
        tables = {
            "curve": curve_table("Curve", FREQUENCY, curves),
            "phase": curve_table("Phase", FREQUENCY, {"a": 0 * TRUE + (359.85 + off) % 360}, "deg"),
            "summary": summary_table("Peak", {"name": "", "peak": ""}, [("a", 2 + off)]),
        }
        return Result("made-up", "", (), {}, {"a": {"peak": 2 + off}, "name": "a"}, tables=tables)

    return Study(StudySpec, plan, analyse)


def test_the_error_bars_cover_a_second_order_error_without_much_to_spare():
    result = run_study(study(), SPEC, Runner())
    assert result.uncertainty == {"a": {"peak": pytest.approx(0.125)}}
    solved, theory = (result.tables["curve"].columns[name] for name in ("solved", "theory"))
    assert (np.abs(solved.values - TRUE) < solved.uncertainty).all()
    assert solved.uncertainty.max() == pytest.approx(0.125, rel=0.01)
    assert theory.uncertainty is None
    assert result.tables["phase"].columns["a"].uncertainty == pytest.approx(0.125)
    assert show_table(result.tables["summary"])[1].cells == ["2.10 ± 0.12"]


def test_the_archive_and_the_export_hold_the_error_bars(tmp_path):
    result = run_study(study(), SPEC, Runner())
    write_archive(result, tmp_path / "a.h5")
    opened = testbench.open_archive(tmp_path / "a.h5")
    spread = result.tables["curve"].columns["solved"].uncertainty
    assert opened.uncertainty == result.uncertainty
    assert np.array_equal(opened.tables["curve"].columns["solved"].uncertainty, spread)
    export_result(opened, tmp_path)
    rows = np.genfromtxt(tmp_path / "uncertainty" / "curve.csv", delimiter=",", names=True)
    assert np.array_equal(rows["solved"], spread)


def test_error_bars_can_be_turned_off():
    result = run_study(study(), SPEC.model_copy(update={"error_bars": False}), Runner())
    assert (result.uncertainty, result.checks) == ({}, ())


def test_a_coarser_mesh_that_cannot_hold_the_model_is_a_warning():
    def plan(spec):
        if spec.quality == "draft":
            raise InputError("dropped metal")
        return Plan({}, ())

    result = run_study(study(plan=plan), SPEC, Runner())
    (check,) = result.checks
    assert (result.uncertainty, check.status) == ({}, "warn")
    assert "dropped metal" in check.detail


def test_the_safe_frequency_comes_before_a_lobe_that_might_cross_the_tolerance():
    error = 0.009 * np.exp(-(((FREQUENCY - 13e9) / 1e9) ** 2)) + 0.02 * (FREQUENCY > 15.05e9)
    limit = Limit.of(FREQUENCY, error, 0.2 * error, 0.01)
    assert (limit.safe, limit.best, limit.uncertainty) == pytest.approx((12.7e9, 15e9, 2.3e9))


@pytest.mark.parametrize(
    ("asked", "quality"), [(0.1, "standard"), (0.02, "fine"), (0.005, "finest")]
)
def test_accuracy_refines_only_as_far_as_it_must(asked, quality):
    result = run_to_accuracy(study(), SPEC, Runner(), asked, 60)
    assert (result.spec["quality"], result.failed_checks) == (quality, ())
    if quality != "standard":
        assert result.headline["extrapolated"] == {"a.peak": pytest.approx(2)}


def test_a_figure_with_no_trend_is_not_extrapolated():
    result = run_to_accuracy(study(order=0.3), SPEC, Runner(), 0.001, 60)
    assert result.headline["extrapolated"] == {}
    assert "there is no finer quality" in result.failed_checks[0].detail


def test_accuracy_says_what_it_would_cost_and_does_not_begin():
    def plan(spec):
        return Plan({"a": tiny_solve()} if spec.quality == "fine" else {}, ())

    result = run_to_accuracy(study(plan=plan), SPEC, Runner(), 0.02, 0)
    assert result.spec["quality"] == "standard"
    assert "fine quality, would take about" in result.failed_checks[0].detail


@pytest.mark.parametrize("asked", ["5", "0%", "200%", "five"])
def test_an_accuracy_that_makes_no_sense_is_refused(cli, tmp_path, asked):
    answer = cli("run", "canyon-modes", "--accuracy", asked, "-o", tmp_path / "a.h5")
    assert (answer.status, answer.out) == (2, "")
    assert "%" in answer.err


def test_a_study_without_error_bars_refuses_an_accuracy():
    with pytest.raises(InputError, match="needs error bars"):
        run_to_accuracy(replace(study(), has_error_bars=False), SPEC, Runner(), 0.05, 60)


@pytest.mark.parametrize("name", ["radiation-error", "via-fence", "flange-gap", "board"])
def test_the_coarser_mesh_has_the_pml_so_that_murs_error_is_in_the_bar(name):
    study = find_study(name)
    spec = load_study(name, {"quality": "draft"} | ({"absorber": "mur"} if name == "board" else {}))
    for plan, has_mur in ((study.plan(spec), True), (coarser_plan(study, spec)[1], False)):
        assert {"MUR" in each.settings["boundaries"] for each in plan.solves.values()} == {has_mur}
