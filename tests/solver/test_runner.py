"""Real child processes: repeatability, the cache, and what happens when things go wrong."""

import os
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from testbench.core.errors import BenchError, SolverError
from testbench.geometry.fixtures import fixture_model
from testbench.geometry.specs import Board
from testbench.solver.execution.cache import Cache
from testbench.solver.execution.executors import share_threads
from testbench.solver.execution.runner import Runner
from testbench.solver.openems.installation import VARIABLE, find_openems
from testbench.solver.openems.process import run_solve
from testbench.solver.solve import Solve
from tests.solved import (
    FREQUENCY,
    fixture,
    plan_of,
    solve_of,
    solver_processes,
    tiny_solve,
    wait_until,
)

pytestmark = pytest.mark.solver


@pytest.fixture
def runner(tmp_path):
    return Runner(Cache(tmp_path / "cache"), jobs=2)


def unstable():
    solve = solve_of(fixture_model(fixture(), Board(kind="open", length=3e-3)), "coarse")
    return replace(solve, grid=replace(solve.grid, time_step=5 * solve.grid.time_step))


def test_a_solve_is_done_once_and_repeats_to_the_bit_even_after_damage(runner, caplog):
    def run():
        return runner.run({"a": tiny_solve(), "twin": tiny_solve()}).require_all()["twin"]

    first, second = run(), run()
    (entry,) = runner.cache.entries()
    damaged = bytearray(entry.read_bytes())
    damaged[len(damaged) // 2 : len(damaged) // 2 + 400] = bytes(400)
    entry.write_bytes(damaged)
    third = run()
    assert [each.cached for each in (first, second, third)] == [False, True, False]
    assert "is damaged" in caplog.text
    for other in (second, third):
        assert np.array_equal(first.s_parameters(FREQUENCY), other.s_parameters(FREQUENCY))


def test_the_key_follows_what_is_solved_and_nothing_else():
    def key(changes, version="1"):
        plan = plan_of("radiation-error", {"fixtures": "sidewall", "quality": "draft", **changes})
        return plan.solves["sidewall/open_20mm"].key(version)

    assert key({}) == key({"walls.spacing": "6500 um", "seed": 3, "band.points": 11})
    changed = [
        {"walls.spacing": "6.6 mm"},
        {"substrate.loss_tangent": 0.005},
        {"substrate.copper_conductivity": 4e7},
        {"launcher.tab_length": "1 mm"},
        {"band.stop": "25 GHz"},
    ]
    assert len({key({}), key({}, version="2"), *map(key, changed)}) == 2 + len(changed)


def test_an_unstable_solve_fails_by_name_and_the_others_finish(runner):
    outcome = runner.run({"bad": unstable(), "good": tiny_solve()})
    assert list(outcome.solutions) == ["good"]
    assert len(runner.cache.entries()) == 1
    with pytest.raises(SolverError, match=r"^bad: NaN"):
        outcome.require_all()


def test_metal_that_openems_drops_is_an_error(monkeypatch):
    off_the_grid = (
        '<Metal Name="lost"><Primitives><Box Priority="9"><P1 X="-1.01" Y="0.7" Z="0.01"/>'
        '<P2 X="-1.02" Y="0.701" Z="0.011"/></Box></Primitives></Metal></Properties>'
    )
    xml = tiny_solve().xml().replace("</Properties>", off_the_grid)
    monkeypatch.setattr(Solve, "xml", lambda self: xml)
    with pytest.raises(SolverError, match=r"dropped metal.*lost"):
        run_solve(tiny_solve(), find_openems())


def test_a_full_disk_leaves_no_broken_entry(runner, monkeypatch):
    def write_half(path, **arrays):
        Path(path).write_bytes(b"PK")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(np, "savez", write_half)
    with pytest.raises(BenchError, match="No space left"):
        runner.run({"a": tiny_solve()})
    assert not list(runner.cache.folder.iterdir())


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize(
    ("how", "bare"),
    [("SIGINT", False), ("SIGKILL", False), ("SIGKILL", True)],
    ids=["ctrl-c", "kill", "kill-executable"],
)
def test_an_interrupted_run_keeps_what_it_finished_and_leaves_no_solver(
    runner, tmp_path, request, how, bare
):
    if bare:
        request.getfixturevalue("executable")
    script = (
        "import signal; from tests.solved import *\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "solved(quick=tiny_solve(), slow=plan_of('radiation-error').solves['canyon/bare_open'])"
    )
    environment = os.environ | {
        "TESTBENCH_CACHE": str(runner.cache.folder),
        "TMPDIR": str(tmp_path),
    }
    with subprocess.Popen(
        [sys.executable, "-c", script],
        env=environment,
        cwd=Path(__file__).parents[2],
        stderr=subprocess.DEVNULL,
    ) as run:
        wait_until(lambda: runner.cache.entries() and solver_processes(tmp_path))
        run.send_signal(signal.Signals[how])
    wait_until(lambda: not solver_processes(tmp_path))
    assert len(runner.cache.entries()) == 1
    assert runner.run({"quick": tiny_solve()}).solutions["quick"].cached


def test_doctor_proves_the_installation(cli):
    answer = cli("doctor")
    assert answer.status == 0
    assert f"openEMS {find_openems().version}" in answer.out
    assert answer.out.count("pass: shorted coax") == 3


def test_without_openems_a_solve_says_how_to_get_it_and_a_dry_run_works(cli, monkeypatch, tmp_path):
    monkeypatch.setenv(VARIABLE, str(tmp_path / "no-python"))
    for command in (["doctor"], ["run", "radiation-error", "-o", tmp_path / "out.h5"]):
        answer = cli(*command)
        assert answer.status == 1
        assert "apt-get install python3-openems" in answer.err
    assert cli("run", "radiation-error", "--dry-run", "--quality", "draft").status == 0
    assert not list(tmp_path.iterdir())


def test_pruning_takes_old_entries_and_nothing_else(cli, tmp_path):
    old, new, foreign = (tmp_path / f"{name}.npz" for name in ("0" * 64, "1" * 64, "mine"))
    for path in (old, new, foreign):
        path.touch()
    for path in (old, foreign):
        os.utime(path, (0, 0))
    assert "1 solve(s)" in cli("cache", "--cache", tmp_path, "--prune", 30).out
    assert sorted(tmp_path.iterdir()) == [new, foreign]


def test_spare_cores_go_to_the_solves_that_would_finish_last():
    *kit, _ = plan_of("radiation-error", {"fixtures": "plain"}).solves.values()
    assert share_threads({"board": kit[0], "small": tiny_solve()}, 2) == {"board": 2, "small": 1}
    assert set(share_threads(dict(enumerate(kit)), 2).values()) == {1}
    assert list(share_threads(dict(enumerate(kit[:1] * 3)), 2).values()) == [1, 1, 2]
    assert share_threads({"small": tiny_solve()}, 16) == {"small": 1}


@pytest.mark.solver
def test_more_threads_record_the_same_to_the_bit():
    one, two = (run_solve(tiny_solve(), find_openems(), threads=count) for count in (1, 2))
    assert all(np.array_equal(one.signals[name], two.signals[name]) for name in one.signals)
