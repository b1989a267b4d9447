"""What makes a solve quicker must leave its answer as it was."""

from dataclasses import replace

import numpy as np
import pytest

from testbench.core.constants import C0
from testbench.core.shapes import X, Z
from testbench.geometry.fixtures import fixture_model, launcher_free_model
from testbench.geometry.specs import Board
from testbench.solver.mesh.grid import MUR
from testbench.solver.mesh.mur import with_matched_sides, with_mur_ends
from testbench.solver.mesh.quality import QUALITIES
from testbench.solver.monitors.field_map import SectionMonitor
from testbench.solver.monitors.power import PowerMonitor
from testbench.solver.openems import process
from testbench.solver.openems.installation import find_openems
from testbench.solver.openems.turning import gains_by_turning
from testbench.solver.ports.modes import line_section
from testbench.solver.ports.sources import launch_delay, port_sources
from testbench.solver.pulse import Pulse
from tests.solved import BAND, FREQUENCY, fixture, plan_of, solve_of

WAVELENGTH, COARSE = C0 / BAND[1], QUALITIES["coarse"]
OPEN = Board(kind="open", length=6e-3)


@pytest.mark.solver
def test_a_turned_model_gives_the_same_signals_and_fields(monkeypatch):
    monitors = (PowerMonitor((10e9, 20e9)), SectionMonitor((20e9,)))
    loaded = fixture_model(fixture(), Board(kind="load", length=6e-3))
    solve = solve_of(loaded, "coarse", monitors=monitors)
    solve = replace(solve, grid=with_matched_sides(solve.grid, WAVELENGTH, COARSE, 6e-3))
    assert gains_by_turning(solve.grid)
    turned = process.run_solve(solve, find_openems())
    monkeypatch.setattr(process, "gains_by_turning", lambda grid: False)
    plain = process.run_solve(solve, find_openems())
    for found, expected in ((turned.signals, plain.signals), (turned.monitored, plain.monitored)):
        assert found.keys() == expected.keys()
        for name, values in expected.items():
            largest = np.abs(values).max(axis=-1, keepdims=True)
            assert (np.abs(found[name] - values) <= 1e-3 * largest).all()


@pytest.mark.parametrize(
    ("model", "ends"),
    [
        (lambda: fixture_model(fixture(), OPEN), (True, True)),
        (lambda: launcher_free_model(fixture(), OPEN), (True, True)),
        (lambda: fixture_model(fixture("canyon"), OPEN), (True, False)),
        (lambda: launcher_free_model(fixture("canyon"), OPEN), (False, False)),
        (lambda: fixture_model(fixture(), Board(kind="matched", length=9e-3)), (True, False)),
        (lambda: fixture_model(fixture(launcher="sma-full-bore"), OPEN), (False, True)),
    ],
    ids=["open", "bare open", "canyon", "bare canyon", "matched line", "coax with TE11"],
)
def test_an_end_that_a_guided_wave_would_come_back_from_keeps_its_pml(model, ends):
    solve = solve_of(model(), "coarse")
    grid = with_mur_ends(solve.grid, solve.model, WAVELENGTH, COARSE)
    assert tuple(cells == MUR for cells in grid.absorbers[X]) == ends


def bare_open():
    changes = {"fixtures": "plain", "quality": "draft"}
    return plan_of("radiation-error", changes).solves["plain/bare_open"]


def test_the_swept_modes_are_those_of_one_solve_at_each_frequency():
    section = line_section(bare_open().raster, X, 10, +1)
    for frequency, swept in zip(FREQUENCY, section.fundamentals(FREQUENCY), strict=True):
        alone = section.fundamental(frequency)
        assert swept.gamma == pytest.approx(alone.gamma, rel=1e-5)
        assert swept.e[Z] == pytest.approx(alone.e[Z], abs=1e-4)


def test_a_line_s_sources_add_up_to_its_mode_and_leave_no_charge():
    solve = bare_open()
    (port,) = solve.model.ports
    sources = port_sources(port, solve.raster, BAND)
    assert np.abs(sum(each.field[Z] for each in sources)).max() < 1e-12
    last = Pulse(BAND[1]).echo_delay + launch_delay(port, BAND)
    assert max(each.delay for each in sources) == pytest.approx(last, rel=0.02)
    section = line_section(solve.raster, X, sources[0].index, port.inward)
    for frequency in (5e9, 15e9, 25e9):
        sent = sum(each.field[Z] * np.exp(-2j * np.pi * frequency * each.delay) for each in sources)
        wanted = section.fundamental(frequency).h_cross_n[Z] / section.permittivity(Z)
        likeness = abs(np.vdot(sent, wanted)) / np.linalg.norm(sent) / np.linalg.norm(wanted)
        assert likeness > 0.9999
