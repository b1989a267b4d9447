"""The coplanar and calibration studies, on the real solves in runs/reference/.

If a solve is reported as not stored, its model or grid has changed: run ``make reference``.
"""

from functools import cache

import numpy as np
import pytest
from skrf.calibration import TRL, OnePort
from skrf.network import two_port_reflect

import testbench
from testbench.core.errors import InputError
from testbench.core.shapes import X, Y, Z
from testbench.experiment.analyses.coplanar_calibrations import roughness
from testbench.experiment.analyses.coplanar_crosstalk import Crosstalk
from testbench.experiment.loading import load_study
from testbench.lines.coplanar import coplanar_line
from tests.solved import plan_of

FREQUENCY = np.linspace(1e9, 40e9, 40)


@cache
def stored(study, trials=2, preset="laboratory"):
    changes = {"band.points": 40, "trials": trials, "vna.preset": preset}
    result = testbench.run(study, changes, stored=True)
    assert not result.failed_checks
    return result


def reflection(result, key):
    return result.networks[key].s[:, 0, 0]


def test_boards_of_any_length_share_their_cells():
    solves = plan_of("cpwg-crosstalk").solves
    grids = [solve.grid for label, solve in solves.items() if not label.endswith("again")]
    for grid in grids:
        assert grid.time_step == grids[0].time_step
        assert np.array_equal(grid.lines[Y], grids[0].lines[Y])
        assert np.array_equal(*(each.lines[Z][each.index(Z, 0) :] for each in (grid, grids[0])))
        on_board = grid.lines[X][(grid.lines[X] >= 0) & (grid.lines[X] < 12e-3)]
        assert on_board == pytest.approx(1e-4 * np.arange(len(on_board)), abs=1e-11)


def test_the_coplanar_line_carries_its_own_mode_and_not_the_parallel_plates():
    result = stored("match-mismatch")
    line, theory = result.tables["line"], coplanar_line(FREQUENCY, 1e-3, 2.5e-4, 5.08e-4, 3.66, 0)
    assert line["cpwg_eps_eff"] == pytest.approx(theory.eps_eff, rel=0.03)
    assert line["cpwg_z0"][0] == pytest.approx(theory.impedance[0].real, rel=0.02)
    assert {check.status for check in result.checks} == {"pass"}


def test_a_match_taken_for_perfect_errs_as_first_order_theory_says():
    result = stored("match-mismatch")
    open_, short, match = (reflection(result, f"ideal/{e}") for e in ("open", "short", "match"))
    far = np.array([reflection(result, f"ideal/far_{end}") for end in ("open", "short")])
    theory = np.abs(match * (far - open_) * (far - short) / (open_ * short)).max(axis=0)
    error = result.tables["error"]
    assert np.all(np.abs(error["match"] - theory) < error["defined_match"] + 0.1 * theory)
    low = FREQUENCY <= 10e9
    assert error["line_match"][low].max() < error["match"][low].max() / 3


def test_scikit_rf_corrects_the_archived_readings_alike():
    result = stored("offset-standards", trials=60)
    networks, delay = result.networks, reflection(result, "ideal/far_open")
    # The far open lies twelve offsets beyond the plane.
    delay = delay / reflection(result, "ideal/open")
    step = np.exp((np.log(np.abs(delay)) + 1j * np.unwrap(np.angle(delay))) / 12)
    ideal = [networks[f"ideal/{end}"].copy() for end in ("open", "short") * 2]
    for moved in ideal[2:]:
        moved.s = moved.s * step[:, None, None]
    names = ("open", "short", "offset_open", "offset_short")
    theirs = OnePort([networks[f"measured/cpwg/{name}"] for name in names], ideal)
    corrected = theirs.apply_cal(networks["measured/cpwg/far_short"])
    assert corrected.s == pytest.approx(networks["corrected/over_determined/far_short"].s, abs=1e-9)


def test_propagated_uncertainty_is_the_scatter_of_the_trials():
    headline = stored("offset-standards", trials=60).headline
    assert headline["mean_uncertainty"] == pytest.approx(headline["mean_scatter"], rel=0.2)
    assert headline["uncertainty_ratio"] > 1


def test_an_ideal_analyser_adds_no_uncertainty():
    headline = stored("offset-standards", preset="ideal").headline
    assert headline["uncertainty_ratio"] is None
    assert max(headline["mean_scatter"].values()) < 1e-12


def test_the_sliding_load_finds_the_reflection_of_the_fixed_match():
    result = stored("sliding-load")
    found = result.tables["directivity"]["found"]
    used = np.isfinite(found)
    assert not used[0]
    assert used[FREQUENCY >= 10e9].all()
    assert found[used] == pytest.approx(np.abs(reflection(result, "ideal/match"))[used], rel=0.2)
    assert "one error box" not in {check.name for check in result.checks}


def test_beta_is_found_from_either_side():
    result = stored("beta-fit")
    low, high = (result.tables["beta_error"][f"start_{factor}"] for factor in (0.9, 1.1))
    determined = (
        result.tables["determined"]["start_0.9"] * result.tables["determined"]["start_1.1"] > 0
    )
    assert not determined[0]
    assert low[determined] == pytest.approx(high[determined], abs=1e-8)
    assert np.median(low[determined]) < 0.01


def test_trl_agrees_with_scikit_rf_and_with_the_launcher_free_line():
    result = stored("calibration-methods", preset="ideal")
    thru, short, line, device = (
        result.networks[f"raw/cpwg/{name}"] for name in ("thru", "short", "line", "device")
    )
    zero = 0 * short
    theirs = TRL([thru, two_port_reflect(short, short), line], switch_terms=(zero, zero))
    good = FREQUENCY >= 6e9
    ours = result.networks["corrected/trl/device"].s[good]
    assert ours == pytest.approx(theirs.apply_cal(device).s[good], abs=1e-3)
    for method in ("solt", "unknown_thru", "trl"):
        assert result.headline[method]["largest_s21_error"] < 0.02


def test_roughness_is_the_rms_of_a_ripple_and_ignores_a_lines_loss():
    frequency = np.linspace(1e9, 40e9, 400)
    loss = -0.1 * np.sqrt(frequency / 1e9) - 0.02 * frequency / 1e9
    ripple = 0.03 * np.sin(frequency / 2e8)
    assert roughness(frequency, loss) < 1e-12
    assert roughness(frequency, loss + ripple) == pytest.approx(0.03 / np.sqrt(2), rel=0.02)


def test_the_corrected_gaps_are_passive_and_both_methods_agree():
    result = stored("cpwg-crosstalk")
    gain = {c.subject: c.value for c in result.checks if c.name == "passive"}
    # Unknown thru leaves a gain of under 1 %, which is reported and documented.
    assert 0.9 < gain["trl"] < 1.003
    assert 0.9 < gain["unknown_thru"] < 1.01
    for ends in ("opens", "shorts"):
        trl, other = (result.tables[ends][f"{ends}_26mm_{m}"] for m in ("trl", "unknown_thru"))
        assert trl == pytest.approx(other, abs=0.2)


def test_crosstalk_near_the_solvers_floor_is_no_finding():
    boards = {"a": np.array([-60.0, -40, -40, -40]), "b": np.array([-50.0, -40.5, -43, -41])}
    found = Crosstalk({"trl": boards}, np.array([-70.0, -120, -120, -60]), np.full(4, -100.0))
    assert found.spread == pytest.approx([np.nan, 0.5, 3, 0], abs=0.01, nan_ok=True)
    assert found.coincide_up_to(np.arange(4.0), 1) == 1


@pytest.mark.parametrize(
    ("study", "changes", "words"),
    [
        ("match-mismatch", {"fixtures": "plain"}, "is not coplanar"),
        ("match-mismatch", {"verification": "12.5 mm"}, "verification: .* via pitches"),
        ("offset-standards", {"offset": "0.5 mm"}, "offset: .* via pitches"),
        ("sliding-load", {"positions": "0mm,0.25mm,1mm,2mm"}, "does not divide .* slide_2"),
        ("calibration-methods", {"kit.line": "24 mm"}, "longer than kit.thru"),
        ("cpwg-crosstalk", {"kit.step": "0.2 mm"}, "kit.step: 0.2 mm does not divide"),
        ("cpwg-crosstalk", {"lengths": "25mm,25mm"}, "two are the same"),
        ("cpwg-crosstalk", {"gap": "30 mm"}, "leaves no strip"),
        ("beta-fit", {"verification": "19 mm"}, "must differ"),
    ],
)
def test_a_kit_that_one_grid_cannot_hold_is_refused(study, changes, words):
    with pytest.raises(InputError, match=words):
        load_study(study, changes)
