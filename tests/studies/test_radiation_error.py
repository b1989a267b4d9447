"""The main job from end to end, on real draft-quality solves."""

import json

import h5py
import numpy as np
import pytest
from skrf.calibration import OnePort

import testbench
from testbench.calibration import Calibration
from testbench.design.goal import Goal, WallSize
from testbench.design.screening import Screen
from testbench.design.walls import confirm
from testbench.experiment.scoring.bands import highest_frequency_within
from testbench.solver.execution.runner import Runner
from testbench.solver.openems.installation import VARIABLE
from tests.solved import fixture, plan_of, solved

DRAFT = {"quality": "draft", "fixtures": "plain,sidewall", "error_bars": False}
CONDITIONING = "kit well conditioned"
OPENS = [f"open_{length}mm" for length in range(20, 26)]


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    path = tmp_path_factory.mktemp("main") / "run.h5"
    testbench.run("radiation-error", DRAFT, output=path)
    return path


@pytest.fixture(scope="module")
def result(archive):
    return testbench.open_archive(archive)


@pytest.mark.solver
def test_the_published_behaviour_comes_out_of_the_solver(result):
    plain, sidewall = (result.headline[name]["largest_error"] for name in ("plain", "sidewall"))
    assert max(plain["1-10"], sidewall["1-10"]) < 0.003
    assert 0.01 < plain["18-22"] < 0.1
    assert sidewall["18-22"] < plain["18-22"] / 2
    assert {check.name for check in result.checks if check.status != "pass"} == {CONDITIONING}


@pytest.mark.solver
def test_the_kit_is_flagged_where_calibrate_flags_it(result):
    standards = [
        {"kind": "open", "file": networks[f"raw/plain/{n}"], "definition": networks[f"ideal/{n}"]}
        for networks in [result.networks]
        for n in OPENS
    ]
    calibration = Calibration({"method": "one-port", "standards": standards})
    (theirs,) = (check for check in calibration.checks if check.name == "conditioning")
    ours = next(check for check in result.checks if check.name == CONDITIONING)
    assert (ours.status, ours.limit) == (theirs.status, theirs.limit) == ("warn", 10)
    assert ours.detail.endswith(theirs.detail)


@pytest.mark.solver
def test_scikit_rf_finds_the_same_errors_in_the_export(cli, archive, result, tmp_path, monkeypatch):
    monkeypatch.setenv(VARIABLE, "absent")
    assert cli("export", archive, tmp_path / "out").status == 0
    raw, ideal = (
        [testbench.read_touchstone(tmp_path / f"out/{folder}/{name}.s1p") for name in OPENS]
        for folder in ("raw/plain", "ideal")
    )

    def corrected(k, used):
        calibration = OnePort([raw[n] for n in used], [ideal[n] for n in used])
        return calibration.apply_cal(raw[k]).s[:, 0, 0]

    expected = np.array([each.s[:, 0, 0] for each in ideal])
    reused = np.array([corrected(k, range(6)) for k in range(6)])
    left_out = np.array([corrected(k, set(range(6)) - {k}) for k in range(6)])
    for table, errors in {
        "error": np.abs(reused - expected),
        "leave_one_out_error": np.abs(left_out - expected),
        "magnitude_error": np.abs(np.abs(reused) - np.abs(expected)),
        "phase_error": np.abs(np.angle(reused / expected, deg=True)),
    }.items():
        assert result.tables[table]["plain"] == pytest.approx(errors.max(axis=0), abs=1e-7)


@pytest.mark.solver
def test_radiations_share_does_not_depend_on_the_analyser(result):
    ideal, hobby = (
        testbench.run("radiation-error", DRAFT | {"vna.preset": preset}).tables
        for preset in ("ideal", "hobby")
    )
    share = result.tables["leave_one_out_error"]["plain"]
    assert np.array_equal(hobby["leave_one_out_error"]["plain"], share)
    assert ideal["total_error"]["plain"] == pytest.approx(share, abs=1e-9)
    assert ideal["analyser_error"]["plain"].max() < 1e-9
    assert np.all(hobby["analyser_error"]["plain"] > 3 * result.tables["analyser_error"]["plain"])


@pytest.mark.solver
def test_a_run_repeats_from_its_archive_and_overwrites_nothing(
    cli, archive, result, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    answer = cli("run", archive)
    assert answer.status == 0
    assert answer.out.index("plain: the error stays within") < answer.out.index("Archive:")
    again = tmp_path / "runs/out/run.h5"
    assert again.with_suffix(".html").exists()
    shown = json.loads(cli("show", again, "--json").out)
    assert shown["headline"] == result.headline
    assert all(solve["cached"] for solve in shown["solver"]["solves"].values())
    before = again.read_bytes()
    assert cli("run", archive, "-o", again).status == 2
    assert again.read_bytes() == before


@pytest.mark.solver
def test_the_archive_records_what_was_really_solved(archive, result):
    assert result.dimensions["sidewall"]["walls.spacing_m"] == 6.5e-3
    assert result.solver["version"]
    assert result.seed == 0
    with h5py.File(archive) as file:
        assert file["networks/raw/plain/open_20mm/s"].shape == (251, 1, 1)


@pytest.mark.solver
def test_murs_boundary_reflects_too_little_to_matter(result):
    """The mesh itself moves a raw reflection by 0.007 below 10 GHz, and by more above."""
    solve = plan_of("radiation-error", DRAFT | {"boundaries": "pml"}).solves["plain/open_20mm"]
    cheap = result.networks["raw/plain/open_20mm"]
    assert cheap.s == pytest.approx(solved(pml=solve)["pml"].s_parameters(cheap.f), abs=0.005)


@pytest.mark.solver
def test_design_screens_and_confirms_walls_by_this_studys_error(result):
    goal = Goal(fixture=fixture(), band={"stop": 26e9}, quality="draft", grounding="solid")
    size, expected = WallSize(6.5e-3, 5.3e-3, 9e-3), result.tables["leave_one_out_error"]
    assert np.array_equal(Screen(goal, Runner()).error(size), expected["sidewall"])
    assert np.array_equal(confirm(goal, size, Runner()).error, expected["sidewall"])


@pytest.mark.parametrize("substrate", ["ro4350b", "alumina"])
def test_the_boundaries_leave_the_fixtures_grid_as_it_is(substrate):
    mur, pml = (
        plan_of("radiation-error", {"boundaries": kind, "substrate": substrate}).solves
        for kind in ("auto", "pml")
    )
    for label, solve in pml.items():
        cheap = mur[label]
        assert cheap.settings["boundaries"][2:] == ["PMC", "MUR", "PEC", "MUR"]
        assert cheap.grid.time_step == solve.grid.time_step
        for axis, lines in enumerate(solve.grid.lines):
            first, last = solve.grid.inner_span(axis)
            kept = cheap.grid.lines[axis][cheap.grid.inner_span(axis)[0] :]
            assert np.array_equal(kept[: last + 1 - first], lines[first : last + 1])
            assert np.diff(cheap.grid.lines[axis]).min() >= np.diff(lines).min() - 1e-12


@pytest.mark.parametrize("change", [{"kit.opens": "50mm,51mm,52mm,53mm"}, {"band.stop": "60GHz"}])
def test_a_kit_whose_strays_would_graze_murs_boundary_keeps_the_pml(change):
    solves = plan_of("radiation-error", change | {"fixtures": "plain"}).solves.values()
    assert not any("MUR" in solve.settings["boundaries"] for solve in solves)


def test_the_limit_is_the_first_crossing_and_not_the_last():
    frequency = np.arange(1.0, 6)
    assert highest_frequency_within(frequency, np.array([0, 0, 2, 0, 0]), 1) == 2
    assert highest_frequency_within(frequency, np.array([0, 0, np.nan, 0, 0]), 1) == 2
    assert highest_frequency_within(frequency, np.array([2, 0, 0, 0, 0]), 1) is None


def test_a_dry_run_gives_the_cost_and_warns_of_an_overmoded_feed(cli):
    answer = cli("run", "radiation-error", "--dry-run", "--set", "launcher=sma-full-bore")
    assert answer.status == 0
    assert all(words in answer.out for words in ("Cells", " MB", "Estimated time", "TE11 from 25."))


@pytest.mark.parametrize(
    ("setting", "words"),
    [("walls.spacing=1mm", "touch the strip"), ("walls.length=21mm", "reach the standard")],
)
def test_an_impossible_fixture_is_refused_before_any_solve(cli, tmp_path, setting, words):
    answer = cli(
        "run",
        "radiation-error",
        "--set",
        setting,
        "--cache",
        tmp_path / "cache",
        "-o",
        tmp_path / "a.h5",
    )
    assert (answer.status, answer.out) == (2, "")
    assert words in answer.err
    assert not list(tmp_path.iterdir())


def test_preview_draws_without_a_solver(cli, tmp_path, monkeypatch):
    monkeypatch.setenv(VARIABLE, "absent")
    assert cli("preview", "--set", "fixtures=sidewall", "-o", tmp_path / "a.png").status == 0
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
