"""One field solve: all that determines it, and all that it leaves behind."""

import hashlib
import json
import math
from collections.abc import Callable
from dataclasses import MISSING, Field, dataclass, fields, is_dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from testbench.core.arrays import Complex, Real
from testbench.core.constants import C0
from testbench.core.errors import InputError
from testbench.core.shapes import X, Y, Z
from testbench.geometry.model import Dielectric, Model
from testbench.geometry.symmetry import is_end_to_end_symmetric, is_mirror_symmetric
from testbench.solver.instruments import Dump, Probe
from testbench.solver.materials import Band
from testbench.solver.mesh.grid import MUR, Grid
from testbench.solver.mesh.raster import Raster
from testbench.solver.openems.csx import structure_xml
from testbench.solver.ports.probes import PortProbes, lay_port
from testbench.solver.ports.sources import launch_delay, port_sources
from testbench.solver.pulse import BandPulse, Pulse
from testbench.solver.ringdown import Ringdown
from testbench.solver.signals import StopRule

# Part of every cache key. Raise it when the same model on the same grid would give openEMS another
# input, or be recorded differently. A test holds the stored solves to that.
_RECORDING_REVISION = 5
MAX_STEPS = 2_000_000
# A solve that has not settled after this many of its shortest possible durations is flagged.
_PATIENCE = 8

Arrays = dict[str, NDArray[Any]]


class Monitor(Protocol):
    """Field dumps, and how to boil them down to something small enough to keep.

    A monitor is a frozen dataclass: its fields go into the cache key.
    """

    @property
    def frequencies(self) -> tuple[float, ...]: ...

    def dumps(self, solve: "Solve") -> list[Dump]: ...

    def reduce(self, solve: "Solve", spectrum: Callable[[Dump], Complex]) -> Arrays:
        """`spectrum` gives a dump shaped (frequency, component, x, y, z)."""


@dataclass(frozen=True, eq=False)
class Solve:
    """`model` on `grid`, driven from port `driven` with a pulse that covers `band`, in Hz.

    It runs until the port waves change by less than `settling` of the incident wave.
    """

    model: Model
    grid: Grid
    band: Band
    settling: float
    driven: int = 0
    monitors: tuple[Monitor, ...] = ()
    band_limited: bool = False

    def __post_init__(self) -> None:
        if self.grid.half and not is_mirror_symmetric(self.model):
            raise InputError("a model that is not its own mirror image in y = 0 needs a whole grid")
        if self.max_steps > MAX_STEPS:
            raise InputError(
                f"a solve could take {self.max_steps:,} time steps, and the limit is "
                f"{MAX_STEPS:,}: its smallest feature is too small for its size or its band"
            )

    @cached_property
    def reversible(self) -> bool:
        """Whether the model is a two-port that would give the same waves from its other port."""
        return is_end_to_end_symmetric(self.model)

    @cached_property
    def raster(self) -> Raster:
        return Raster(self.model.solids, self.grid)

    @cached_property
    def ports(self) -> list[PortProbes]:
        return [lay_port(port, number, self.grid) for number, port in enumerate(self.model.ports)]

    @property
    def probes(self) -> list[Probe]:
        return [probe for port in self.ports for probe in (*port.voltages, *port.currents)]

    @property
    def pulse(self) -> Pulse:
        return BandPulse(self.band[1], self.band[0]) if self.band_limited else Pulse(self.band[1])

    @cached_property
    def stop_rule(self) -> StopRule:
        """No solve may stop before an echo from the far end has had time to come back."""
        materials = [solid.material for solid in self.model.solids]
        slowest = max((m.permittivity for m in materials if isinstance(m, Dielectric)), default=1)
        longest = max(self.model.bounds.extent(axis) for axis in (X, Y, Z))
        launch = self.pulse.duration + launch_delay(self.model.ports[self.driven], self.band)
        earliest = launch + 2 * longest * math.sqrt(slowest) / C0 + self.pulse.duration
        return StopRule(
            self.band,
            earliest,
            _PATIENCE * earliest,
            self.pulse.duration,
            self.settling,
            sources_end=launch + self.pulse.duration / 10,
        )

    @property
    def watched(self) -> list[str]:
        """The probes that the stop rule reads: a voltage and a current for each of its planes."""
        ports = sorted(self.ports, key=lambda each: each is not self.ports[self.driven])
        return [name for port in ports for plane in port.sentinels for name in plane]

    def watched_signals(self, signals: Arrays) -> tuple[Real, Real]:
        """The times, and the values as the stop rule takes them, as far as all of them go."""
        count = min(signals[name].shape[1] for name in self.watched)
        values = np.array([signals[name][1, :count] for name in self.watched])
        return signals[self.watched[0]][0, :count], values.reshape(len(values) // 2, 2, count)

    def ringdown(self, signals: Arrays) -> Ringdown:
        return self.stop_rule.ringdown(*self.watched_signals(signals))

    @property
    def max_steps(self) -> int:
        return math.ceil(self.stop_rule.latest / self.grid.time_step)

    def xml(self, *, with_sources: bool = True) -> str:
        feed = self.ports[self.driven].port
        sources = port_sources(feed, self.raster, self.band) if with_sources else []
        dumps = dict.fromkeys(dump for monitor in self.monitors for dump in monitor.dumps(self))
        return structure_xml(self.raster, self.band, [*sources, *self.probes, *dumps])

    @property
    def settings(self) -> dict[str, Any]:
        """What the worker sets on the engine."""
        thin = {0: "PEC", MUR: "MUR"}
        sides = [thin.get(cells, f"PML_{cells}") for ends in self.grid.absorbers for cells in ends]
        if self.grid.half:
            sides[2 * Y] = "PMC"
        return {
            "boundaries": sides,
            "time_step": self.grid.time_step,
            "max_steps": self.max_steps,
            "oversampling": self.pulse.oversampling,
            "pulse": [self.pulse.centre, self.pulse.half_width],
        }

    def key(self, solver_version: str) -> str:
        """A digest of all that decides the recording. The XML would take too long to make."""
        content = [
            _RECORDING_REVISION,
            solver_version,
            [(solid.material, solid.shape) for solid in self.model.solids],
            self.model.ports,
            self.driven,
            self.grid,
            self.settings,
            self.stop_rule,
            self.monitors,
        ]
        return hashlib.sha256(json.dumps(_plain(content), sort_keys=True).encode()).hexdigest()


def _plain(value: Any) -> Any:
    """As JSON. Defaults are left out, so that a new field does not change existing keys."""
    if is_dataclass(value):
        given = ((each, _plain(getattr(value, each.name))) for each in fields(value))
        return [type(value).__name__, {f.name: v for f, v in given if v != _default(f)}]
    if isinstance(value, dict):
        return {name: _plain(each) for name, each in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(each) for each in value]
    return f"{value + 0.0:.10g}" if isinstance(value, int | float) else repr(value)


def _default(field: Field[Any]) -> Any:
    return _plain(field.default if field.default_factory is MISSING else field.default_factory())


@dataclass(frozen=True)
class Recording:
    """`signals[probe]` holds times and values; `change` is the stop rule's last figure."""

    signals: Arrays
    monitored: Arrays
    steps: int
    change: float
    seconds: float
    warnings: tuple[str, ...] = ()
