"""Running one solve in a child process, watching its port signals and ending it."""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from testbench.core.arrays import Complex
from testbench.core.errors import SolverError
from testbench.solver.instruments import Dump
from testbench.solver.openems.child import POLL_SECONDS, Child, start_openems
from testbench.solver.openems.installation import Installation
from testbench.solver.openems.output import cut_short, dump_spectrum, read_signal, read_warnings
from testbench.solver.openems.turning import (
    gains_by_turning,
    turned_back,
    turned_settings,
    turned_structure,
)
from testbench.solver.signals import require_finite
from testbench.solver.solve import Arrays, Recording, Solve


def run_solve(
    solve: Solve,
    installation: Installation,
    cancelled: Callable[[], bool] = lambda: False,
    threads: int = 1,
) -> Recording:
    """Solve in a scratch folder that is removed whatever happens."""
    started = time.monotonic()
    structure, settings = solve.xml(), solve.settings | {"threads": threads}
    if turned := gains_by_turning(solve.grid):
        structure, settings = turned_structure(structure), turned_settings(settings)
    with start_openems(installation, structure, settings) as child:
        samples, change = _watch(solve, child, cancelled)
        child.finish()
        warnings = read_warnings(child.folder)
        signals, monitored = read_output(solve, child.folder, samples, turned=turned)
    steps = round(signals[solve.ports[0].watched[0]][0, -1] / solve.grid.time_step)
    return Recording(signals, monitored, steps, change, time.monotonic() - started, warnings)


@contextmanager
def run_to_the_end(
    installation: Installation,
    structure: str,
    settings: Mapping[str, Any],
    cancelled: Callable[[], bool] = lambda: False,
) -> Iterator[Path]:
    """The folder of a solve that no stop rule watched, and that openEMS ended by itself."""
    with start_openems(installation, structure, settings) as child:
        while not child.ended:
            if cancelled():
                raise SolverError("cancelled")
            time.sleep(POLL_SECONDS)
        if child.process.returncode:
            child.fail()
        read_warnings(child.folder)
        yield child.folder


def read_output(
    solve: Solve, folder: Path, samples: int, *, turned: bool = False
) -> tuple[Arrays, Arrays]:
    """The probes' signals, and what the monitors keep of the dumps, from the first `samples`."""
    signals = {probe.name: read_signal(folder, probe.name)[:, :samples] for probe in solve.probes}
    if any(signal.shape[1] < samples for signal in signals.values()):
        raise cut_short(folder)
    time, ringdown = solve.watched_signals(signals)[0], solve.ringdown(signals)

    def spectrum(frequencies: tuple[float, ...], dump: Dump) -> Complex:
        late = solve.grid.time_step / 2 if dump.field == "H" else 0
        weights = ringdown.weights(time + late, np.array(frequencies))
        found = dump_spectrum(folder, dump.name, weights)
        return turned_back(found) if turned else found

    monitored: Arrays = {}
    for monitor in solve.monitors:
        monitored |= monitor.reduce(solve, partial(spectrum, monitor.frequencies))
    return signals, monitored


def _watch(solve: Solve, child: Child, cancelled: Callable[[], bool]) -> tuple[int, float]:
    """Wait for the stop rule; returns the number of samples to keep, and the rule's figure."""
    rule = solve.stop_rule
    checkpoints = list(rule.checkpoints()[:-1])
    while not cancelled():
        time.sleep(POLL_SECONDS)
        ended = child.ended
        signals = {name: read_signal(child.folder, name) for name in solve.watched}
        times, values = solve.watched_signals(signals)
        require_finite(values)
        read_warnings(child.folder)
        while len(times) and checkpoints[0] < times[-1]:
            samples = int(np.searchsorted(times, checkpoints.pop(0)))
            so_far = values[..., :samples]
            rule.require_stable(times[:samples], so_far)
            change = rule.change(times[:samples], so_far)
            if change < rule.tolerance or not checkpoints:
                return samples, change
        if ended:
            child.fail()
    raise SolverError("cancelled")
