"""Our solves against a plain openEMS script, on the same kit and the same grid, in one go.

    python ci/bench_solver.py [--pairs N] [STUDY]...

The baseline is what the tutorials do: the whole model, eight cells of PML on every open side, and
one solve after another on all cores. Each goes on until its energy has fallen by 50 dB, the default
that openEMS documents. A machine's pace drifts, so the two run in pairs, and the median counts.
"""

import argparse
import resource
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np

from testbench.core.results import Result
from testbench.experiment.loading import find_study, load_study
from testbench.solver.execution.cache import Cache
from testbench.solver.execution.runner import Runner, available_cores
from testbench.solver.openems.installation import find_openems
from testbench.solver.openems.output import read_signal
from testbench.solver.openems.process import read_output, run_to_the_end
from testbench.solver.solution import FieldSolution
from testbench.solver.solve import Recording, Solve

TUTORIAL_ABSORBER, TUTORIAL_END = 8, 1e-5
COMPARED_UP_TO = 22e9


def calibration_errors(result: Result) -> list[np.ndarray]:
    tables = [result.tables[name] for name in ("error", "leave_one_out_error")]
    return [table[fixture] for table in tables for fixture in ("plain", "sidewall", "canyon")]


def radiated_powers(result: Result) -> list[np.ndarray]:
    return [result.tables["trp"][fixture] for fixture in ("plain", "sidewall", "canyon")]


def couplings(result: Result) -> list[np.ndarray]:
    return [result.networks["raw/plain/gap_20mm"].s[:, 1, 0]]


# For each study: its changes, those of the baseline besides, and the curves that are compared.
CASES = {
    "radiation-error": ({}, {"boundaries": "pml"}, calibration_errors),
    "radiated-power": ({}, {}, radiated_powers),
    "crosstalk": ({"fixtures": "plain", "gaps": "20mm"}, {"boundaries": "pml"}, couplings),
}


def as_a_tutorial_would(solve: Solve) -> Solve:
    grid = solve.grid.whole()
    lines, absorbers = [], []
    for at, ends in zip(grid.lines, grid.absorbers, strict=True):
        before, after = (max(0, TUTORIAL_ABSORBER - cells) if cells else 0 for cells in ends)
        lines.append(np.pad(at, (before, after), "reflect", reflect_type="odd").round(12))
        absorbers.append((ends[0] + before, ends[1] + after))
    return replace(solve, grid=replace(grid, lines=tuple(lines), absorbers=tuple(absorbers)))


def solve_plainly(solve: Solve) -> FieldSolution:
    settings = solve.settings | {"threads": available_cores(), "end_criterion": TUTORIAL_END}
    with run_to_the_end(find_openems(), solve.xml(), settings) as folder:
        samples = read_signal(folder, solve.probes[0].name).shape[1]
        output = read_output(solve, folder, samples)
    return FieldSolution(solve, Recording(*output, steps=0, change=0.0, seconds=0.0))


def baseline(solves: dict[str, Solve]) -> dict[str, FieldSolution]:
    return {label: solve_plainly(as_a_tutorial_would(solve)) for label, solve in solves.items()}


def ours(solves: dict[str, Solve]) -> dict[str, FieldSolution]:
    with tempfile.TemporaryDirectory() as cache:
        return Runner(Cache(Path(cache))).run(solves).require_all()


def measure(name: str, changes: dict, solve_all: Callable) -> tuple[float, np.ndarray]:
    """Seconds for all solves, and the curves."""
    spec, study = load_study(name, changes), find_study(name)
    solves, started = study.plan(spec).solves, time.monotonic()
    solutions = solve_all(solves)
    seconds = time.monotonic() - started
    megabytes = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e3
    print(
        f"  {solve_all.__name__}: {len(solves)} solves, {seconds:.0f} s, {megabytes:.0f} MB",
        flush=True,
    )
    curves = np.array(CASES[name][2](study.analyse(spec, solutions)))
    return seconds, curves[:, spec.band.frequency <= COMPARED_UP_TO]


def one_pair(name: str) -> float:
    """How many times faster we are."""
    changes, plainly, _ = CASES[name]
    # A process of its own for each, since its children's peak memory is a running maximum.
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        fast, found = pool.submit(measure, name, changes, ours).result()
        slow, expected = pool.submit(measure, name, changes | plainly, baseline).result()
    moved, largest = np.abs(found - expected).max(axis=1), np.abs(expected).max(axis=1)
    pairs = ", ".join(f"{by:.2g} of {size:.2g}" for by, size in zip(moved, largest, strict=True))
    print(
        f"  {slow / fast:.1f} times faster; up to 22 GHz the curves differ by {pairs}", flush=True
    )
    return slow / fast


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", metavar="STUDY", default=list(CASES))
    parser.add_argument("--pairs", type=int, default=3)
    asked = parser.parse_args()
    for each in asked.studies:
        print(each, flush=True)
        ratios = [one_pair(each) for _ in range(asked.pairs)]
        print(f"  median of {len(ratios)}: {np.median(ratios):.1f} times faster", flush=True)
