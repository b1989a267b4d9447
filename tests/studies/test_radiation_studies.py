"""Each radiation study from end to end, on the smallest real solves that show its point."""

import csv

import meshio
import numpy as np
import pytest

import testbench
from testbench.archive import write_archive
from testbench.core.errors import InputError, SolverError
from testbench.experiment.analyses.gap_crosstalk import resolved_peaks
from testbench.report import write_report
from testbench.solver.execution import executors
from testbench.solver.mesh.raster import solved_dimensions
from tests.solved import plan_of

SMALL = {"quality": "draft", "error_bars": False, "line_length": "12 mm", "band.points": 51}


@pytest.fixture
def run(tmp_path):
    """Runs a study, and proves that its result can be archived and drawn."""

    def run_and_report(study, changes):
        result = testbench.run(study, changes)
        write_archive(result, tmp_path / "run.h5")
        write_report(tmp_path / "run.h5", tmp_path / "run.html")
        assert not result.failed_checks
        return result

    return run_and_report


@pytest.mark.solver
def test_walls_cut_the_radiated_power_and_it_all_exports(run, cli, tmp_path):
    run("radiated-power", SMALL | {"fixtures": "plain,sidewall", "pictures": "20 GHz"})
    assert cli("export", tmp_path / "run.h5", tmp_path / "out").status == 0
    with (tmp_path / "out/tables/trp.csv").open() as file:
        rows = {float(row["frequency_hz"]): row for row in csv.DictReader(file)}
    assert float(rows[20e9]["plain"]) > 4 * float(rows[20e9]["sidewall"]) > 0
    meshes = [meshio.read(path) for path in (tmp_path / "out").rglob("*.vt?")]
    assert sum(bool(mesh.point_data) for mesh in meshes) == 2 < len(meshes)


@pytest.mark.solver
def test_the_knee_lies_at_the_parallel_plate_cutoff(run):
    result = run("cutoff", SMALL | {"spacings": "8 mm"})
    found = result.headline["8 mm"]
    assert {key: result.tables["summary"][key][0] for key in found} == found
    assert found["knee_hz"] == pytest.approx(found["formula_hz"], rel=0.1)


def test_the_canyons_mode_cuts_off_just_under_the_parallel_plates(run):
    found = run(
        "canyon-modes",
        {"quality": "draft", "band.points": 6, "band.start": "20 GHz", "band.stop": "26 GHz"},
    )
    cutoff, plates = found.headline["cutoff_hz"], found.headline["parallel_plate_hz"]
    assert cutoff == pytest.approx(plates, rel=0.03)
    assert cutoff < found.headline["magnetic_wall_hz"]


@pytest.mark.solver
def test_a_sweep_goes_on_without_a_point_that_fails(monkeypatch, tmp_path):
    def fail_the_middle(solve, *others, real=executors.run_solve):
        if solve.model.measures["walls.spacing"].size == 8e-3:
            raise SolverError("NaN")
        return real(solve, *others)

    monkeypatch.setattr(executors, "run_solve", fail_the_middle)
    vary = {
        "sweeps.trp_spacing.vary.walls.spacing": "6mm,8mm,10mm",
        "only": "trp_spacing",
        "check_rule": False,
    }
    result = testbench.run("sidewall-sweep", SMALL | vary, output=tmp_path / "run.h5")
    write_report(tmp_path / "run.h5", tmp_path / "run.html")
    narrow, lost, wide = result.headline["trp_spacing"].values()
    assert lost is None
    assert wide > 3 * narrow > 0
    assert [check.subject for check in result.failed_checks] == ["trp_spacing.2/matched"]


@pytest.mark.solver
@pytest.mark.long
def test_a_proud_pin_radiates_more_than_a_flush_coax(run):
    found = run("launcher-antenna", SMALL).headline
    assert found["proud_over_flush"] > 2
    assert 0 < found["main_lobe"]["elevation_deg"] < 60


@pytest.mark.solver
@pytest.mark.long
def test_a_thicker_substrate_radiates_more(run):
    assert (
        run("substrate-height", SMALL | {"heights": "0.381mm,0.635mm"}).headline["exponent"] > 0.5
    )


@pytest.mark.solver
@pytest.mark.long
def test_where_nothing_radiates_the_corrected_crosstalk_is_the_intrinsic_one(run):
    """Far below its cutoff a canyon leaves the launchers no way round the calibration."""
    kit = {"kit.opens": "7mm,8mm,9mm,10mm", "kit.plane": "7 mm", "length": "20 mm", "gaps": "2 mm"}
    small = {"fixtures": "canyon", "walls.spacing": "3.2 mm", "walls.height": "4 mm"}
    small |= {"trials": 3, "error_bars": False}
    result = run("crosstalk", kit | small | {"band.start": "4 GHz", "band.stop": "15 GHz"})
    table, gap = result.tables["crosstalk_canyon"], result.networks["raw/canyon/gap_2mm"]
    assert np.linalg.norm(gap.s, ord=2, axis=(1, 2)).max() < 1.003
    assert table["gap_2mm_noise_free"] == pytest.approx(table["gap_2mm_intrinsic"], abs=0.3)
    assert table["gap_2mm"] == pytest.approx(table["gap_2mm_noise_free"], abs=0.3)
    assert np.all(table["gap_2mm_noise_free"] > table["solver_floor"] + 15)
    assert None not in result.headline["canyon"]["gap_2mm"]["corrected_db"].values()


def test_a_level_near_the_floor_is_no_finding():
    frequency, level = np.array([5e9, 20e9]), np.array([1e-4, 1e-2])
    assert resolved_peaks(frequency, level, np.full(2, 2e-5)) == {
        "5-10": None,
        "18-20": pytest.approx(-40),
    }


def test_convergence_tables_the_change_in_every_headline_figure(run):
    modes = {"of": "canyon-modes", "band.points": 3, "band.start": "21 GHz", "band.stop": "25 GHz"}
    found = run("convergence", modes).headline
    assert (
        found["change"]["cutoff_hz"]
        == found["standard"]["cutoff_hz"] - found["draft"]["cutoff_hz"]
        != 0
    )
    assert abs(found["change"]["cutoff_hz"]) < 0.2e9
    assert found["change"]["parallel_plate_hz"] == 0


def sweep(**vary):
    changes = {
        f"sweeps.mine.vary.{key.replace('_', '.', 1)}": values for key, values in vary.items()
    }
    return plan_of(
        "sidewall-sweep", changes | {"only": "mine", "check_rule": False, "quality": "draft"}
    )


def test_a_sweep_of_the_walls_is_a_grid_of_values_on_one_mesh():
    solves = sweep(
        walls_spacing="6mm,8mm", walls_height={"start": "0 mm", "stop": "3 mm", "step": "1.5 mm"}
    ).solves
    sizes = [
        [s.model.measures[f"walls.{key}"].size * 1e3 for key in ("spacing", "height")]
        for s in solves.values()
    ]
    assert np.round(sizes, 9).tolist() == [[a, b] for a in (6, 8) for b in (0, 1.5, 3)]
    assert len({solve.grid for solve in solves.values()}) == 1


def test_walls_that_differ_by_less_than_a_cell_share_a_mesh_and_keep_their_places():
    solves = sweep(walls_spacing="6mm,6.05mm").solves.values()
    assert len({solve.grid for solve in solves}) == 1
    spacings = [solved_dimensions(each.model, each.grid)["walls.spacing"] for each in solves]
    assert spacings == pytest.approx([6e-3, 6.05e-3])


@pytest.mark.parametrize(
    "vary", [{"walls_height": "0.01mm,0.05mm"}, {"substrate_permittivity": [3, 4]}]
)
def test_points_that_one_mesh_cannot_hold_get_their_own(vary):
    assert len({solve.grid for solve in sweep(**vary).solves.values()}) == 2


@pytest.mark.parametrize(
    ("vary", "words"),
    [
        ({"walls_spacing": [6, 8]}, "needs a unit"),
        ({"walls_spacing": {"start": 6, "stop": 8, "step": 1}}, "needs a unit"),
        ({"walls_spacing": {"start": "8 mm", "stop": "6 mm", "step": "1 mm"}}, "must rise"),
        ({"walls_spacing": {"start": "6 mm", "stop": "8 mm", "step": "1 nm"}}, "under 1000 steps"),
        ({"walls_spacing": "6mm,6000um"}, "given twice"),
        ({"walls_spasing": "6mm"}, "did you mean 'spacing'"),
        ({"wall_spacing": "6mm"}, "not a key of a fixture"),
        ({"walls_spacing": "6mm,1mm"}, "touch the strip"),
    ],
)
def test_a_bad_sweep_is_refused_before_any_solve(vary, words):
    with pytest.raises(InputError, match=words):
        sweep(**vary)


def test_studies_share_their_solves():
    def keys(study, **changes):
        plan = plan_of(study, {"fixtures": "plain,sidewall", "quality": "draft"} | changes)
        return {label: solve.key("1") for label, solve in plan.solves.items()}

    kit, crosstalk = keys("radiation-error"), keys("crosstalk")
    assert kit.items() <= crosstalk.items()
    assert crosstalk["plain/bare_gap_10mm"] == crosstalk["sidewall/bare_gap_10mm"]


@pytest.mark.parametrize(
    ("changes", "words"), [({"of": "convergence"}, "other than"), ({"quality": "draft"}, "finer")]
)
def test_convergence_needs_another_study_and_two_grids(changes, words):
    with pytest.raises(InputError, match=words):
        plan_of("convergence", changes)
