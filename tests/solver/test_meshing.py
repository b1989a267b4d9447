import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from testbench.core.constants import C0
from testbench.core.errors import InputError
from testbench.core.shapes import Shape, X, Y
from testbench.geometry.fixtures import fixture_model, kit_models
from testbench.geometry.model import Metal, Solid
from testbench.geometry.specs import Board
from testbench.lines.guides import coax_impedance
from testbench.solver.mesh.lattice import boxes
from testbench.solver.mesh.meshing import build_grid
from testbench.solver.mesh.quality import QUALITIES
from testbench.solver.mesh.raster import Raster, solved_dimensions
from testbench.solver.ports.tem import tem_field
from tests.solved import fixture, plan_of, solve_of

OPEN = Board(kind="open", length=20e-3)


@settings(max_examples=15)
@given(
    st.floats(3e-3, 14e-3),
    st.floats(1e-3, 12e-3),
    st.floats(1e-3, 12e-3),
    st.sampled_from(list(QUALITIES)),
)
def test_walls_lie_on_grid_lines_and_leave_no_sliver(spacing, length, height, quality):
    asked = {"spacing": f"{spacing} m", "length": f"{length} m", "height": f"{height} m"}
    (model,) = kit_models(fixture("sidewall", walls=asked), [OPEN])
    grid = build_grid([model], 26e9, QUALITIES[quality])
    solved = solved_dimensions(model, grid)
    kept = [solved[f"walls.{name}"] for name in asked]
    assert kept == pytest.approx([spacing, length, height], abs=2e-9)
    for lines in grid.lines:
        cells = np.diff(lines)
        assert cells.min() > 0.05e-3
        assert cells.max() < 1.02 * C0 / 26e9 / QUALITIES[quality].cells_per_free_wavelength
    assert C0 * grid.time_step < sum(np.diff(lines).min() ** -2 for lines in grid.lines) ** -0.5


@pytest.mark.parametrize("quality", QUALITIES)
@pytest.mark.parametrize("opens", ["20mm,21mm,22mm,23mm", "15mm,15.6mm,17.4mm,18mm"])
def test_a_kit_shares_one_grid_whose_cells_are_equal_where_the_opens_end(quality, opens):
    plan = plan_of(
        "radiation-error", {"fixtures": "sidewall", "quality": quality, "kit.opens": opens}
    )
    *kit, bare = plan.solves.values()
    grid, ends = kit[0].grid, [float(text[:-2]) / 1e3 for text in opens.split(",")]
    assert all(solve.grid is grid for solve in kit)
    assert [grid.snap(X, end) for end in ends] == pytest.approx(ends, abs=1e-11)
    cells = np.diff(grid.lines[X])[grid.index(X, ends[0]) - 3 : grid.index(X, ends[-1]) + 3]
    along_bare = np.diff(bare.grid.lines[X])[1 : bare.grid.index(X, 0) + 3]
    assert np.ptp([*cells, *along_bare]) < 1e-11
    assert bare.grid.time_step == grid.time_step


@pytest.mark.parametrize("name", ["plain", "cpwg"])
def test_a_pml_along_x_has_the_one_thickness_that_openems_grades_rightly(name):
    """It grades the upper by the lower one's thickness, or by eight cells if that is no PML."""
    for solve in plan_of("radiation-error", {"fixtures": name}).solves.values():
        assert set(solve.settings["boundaries"][:2]) <= {"PML_8", "MUR"}


@pytest.mark.parametrize("quality", QUALITIES)
def test_the_strips_edge_is_a_third_of_a_cell_past_a_line(quality):
    grid = solve_of(fixture_model(fixture(), OPEN), quality).grid
    y, edge = grid.lines[Y], fixture().strip_width / 2
    assert y[0] == -y[1]
    inside = np.searchsorted(y, edge) - 1
    assert (edge - y[inside]) / (y[inside + 1] - y[inside]) == pytest.approx(1 / 3, abs=1e-6)


@pytest.mark.parametrize("quality", QUALITIES)
@pytest.mark.parametrize("launcher", ["sma", "sma-full-bore", "end-launch-2.92"])
def test_the_coax_keeps_its_impedance(quality, launcher):
    chosen = fixture(launcher=launcher)
    solve, drawn = solve_of(fixture_model(chosen, OPEN), quality), chosen.launcher
    wanted = coax_impedance(drawn.pin_radius, drawn.bore_radius, drawn.permittivity)
    allowed = 0.1 / QUALITIES[quality].cells_per_detail ** 2 + 0.002
    found = tem_field(solve.ports[0].port, solve.grid).impedance
    assert found == pytest.approx(wanted, rel=allowed)


@given(arrays(bool, (4, 3, 5)))
def test_boxes_cover_exactly_the_cells_given(cells):
    covered = np.zeros(cells.shape, int)
    for box in boxes(cells):
        covered[tuple(slice(*span) for span in box)] += 1
    assert np.array_equal(covered, cells)


@pytest.mark.parametrize(
    ("extra", "words"),
    [
        (Shape.box((5e-3, 6e-3), (-1e-3, 1e-3), (5.3e-3, 5.4e-3)), "dropped metal: the screw"),
        (Shape.box((5e-3, 6e-3), (-1e-3, 1e-3), (0.51e-3, 2e-3)), "signal touches ground at x"),
    ],
)
def test_metal_that_the_grid_would_spoil_is_refused(extra, words):
    solve = solve_of(fixture_model(fixture(), OPEN))
    raster = Raster((*solve.model.solids, Solid("screw", Metal(), extra)), solve.grid)
    with pytest.raises(InputError, match=words):
        raster.require_intact_metal()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"walls.height": "400 mm", "walls.spacing": "400 mm"}, "cells, and the limit is"),
        ({"band.stop": "900 GHz"}, "cells, and the limit is"),
        ({"band.start": "10 MHz", "band.stop": "11 MHz"}, "time steps, and the limit is"),
        ({"band.points": 10**9}, "band.points"),
        ({"trials": 10**9}, "trials"),
    ],
)
def test_absurd_sizes_are_refused_before_anything_is_allocated(changes, words):
    with pytest.raises(InputError, match=words):
        plan_of("radiation-error", changes)
