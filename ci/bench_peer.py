"""The time to an answer of stated accuracy: ours and that of finite elements, on the same cores.

    pip install ngsolve
    python ci/bench_peer.py

Both solve the lossless open at 8 mm from 1 to 26 GHz. The error is the largest |ΔS11| at the four
frequencies of the reference. Finite elements solve one frequency at a time, so they get a rational
fit (AAA), and a new frequency wherever the last one moved that fit the most.
"""

import importlib.util
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from testbench.core.arrays import Complex
from testbench.solver.execution.cache import Cache
from testbench.solver.execution.runner import Runner, available_cores

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.solver.references import Reference, s11

CASE = Reference("open")
SWEEP = np.linspace(1e9, 26e9, 251)
QUALITIES, EDGES_MM = ("draft", "standard", "fine"), (0.24, 0.12)
_FIRST_POINTS, _SETTLED = 7, 0.005


def ours(quality: str) -> tuple[Complex, str]:
    solve = CASE.solve(quality)
    with tempfile.TemporaryDirectory() as cache:
        (solution,) = Runner(Cache(Path(cache))).run({"open": solve}).require_all().values()
    return s11(solution, SWEEP), f"{solve.grid.cells:,} cells"


def interpolated(solve_at: Callable[[float], complex]) -> tuple[Complex, int]:
    """Over the sweep, and the number of frequencies solved."""
    from scipy.interpolate import AAA

    def fit() -> Complex:
        return AAA(SWEEP[list(known)] / 1e9, list(known.values()), rtol=1e-4)(SWEEP / 1e9)

    first = np.linspace(0, len(SWEEP) - 1, _FIRST_POINTS).round().astype(int)
    known = {int(index): solve_at(SWEEP[index]) for index in first}
    curve, index = fit(), int(first[-2:].mean())
    while True:
        known[index] = solve_at(SWEEP[index])
        before, curve = curve, fit()
        moved = np.abs(curve - before)
        if moved.max() < _SETTLED:
            return curve, len(known)
        moved[list(known)] = 0
        index = int(moved.argmax())


def finite_elements(edge_mm: float) -> tuple[Complex, str]:
    import ngsolve

    from ci.finite_elements import Launch

    ngsolve.SetNumThreads(available_cores())
    launch = Launch(CASE.model, edge_mm / 1e3)
    with ngsolve.TaskManager():
        curve, count = interpolated(launch.s11)
    return curve, f"{launch.space.ndof:,} unknowns at {count} frequencies"


def report(name: str, solve: Callable, setting: object) -> None:
    started = time.monotonic()
    curve, size = solve(setting)
    seconds = time.monotonic() - started
    error = np.abs(np.interp(CASE.frequency, SWEEP, curve) - CASE.s11).max()
    print(f"{name}: error {error:.3f} in {seconds:.0f} s, with {size}", flush=True)


if __name__ == "__main__":
    for quality in QUALITIES:
        report(f"openEMS, {quality}", ours, quality)
    if importlib.util.find_spec("ngsolve") is None:
        print("The finite elements are left out: pip install ngsolve")
    else:
        for edge in EDGES_MM:
            report(f"NGSolve, {edge} mm at the rim", finite_elements, edge)
