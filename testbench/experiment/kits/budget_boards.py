"""The keys of an error budget, and the boards that are solved for it."""

from functools import lru_cache
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from testbench.core.units import millimetres
from testbench.experiment.kits import microstrip, through_lines
from testbench.experiment.kits.as_built import Tolerances, difference_steps
from testbench.experiment.spec import MeasuredSpec, MurSpec, OneFixture, Tolerance
from testbench.geometry.specs import Fixture, Size
from testbench.solver.mesh.quality import QualityName, next_quality
from testbench.solver.solve import Solve


class BudgetKit(microstrip.OpenKit):
    """The standards of both methods, which share the reference plane."""

    lines: Annotated[microstrip.Lengths, Field(min_length=1, max_length=10)] = Field(
        default=(2e-3, 7e-3, 16e-3), description="For multiline TRL: each line, less the thru."
    )
    device: Size = Field(
        default=4e-3, description="For multiline TRL: the verification line, and the opens' offset."
    )

    @model_validator(mode="after")
    def _lines_differ(self) -> Self:
        lengths = (0, *self.lines, self.device)
        names = {through_lines.line_board(self.plane or 1e-3, each).name for each in lengths}
        if len(names) < len(lengths):
            raise ValueError("lines: each must differ in length from the others and from device")
        return self


class ErrorBudgetSpec(MeasuredSpec, MurSpec):
    fixtures: OneFixture
    method: Literal["opens", "multiline-trl"] = Field(
        default="opens", description="How the fixture is calibrated."
    )
    kit: BudgetKit = Field(default=BudgetKit(), description="The standards.")
    tolerances: Tolerances = Field(default=Tolerances(), description="How the boards differ.")
    sensitivity_quality: QualityName = Field(
        default="draft", description="The mesh on which each tolerance's effect is solved."
    )
    tolerance: Tolerance = 0.01

    @model_validator(mode="after")
    def _can_be_solved(self) -> Self:
        fixture, walls = self.fixture, self.fixture.walls
        if fixture.line.coplanar:
            raise ValueError("fixtures: this study needs a microstrip line, not a coplanar one")
        if not self.vna.first_tier:
            raise ValueError("vna.first_tier: this study needs a calibrated analyser")
        if next_quality(self.quality, -1) is None:
            raise ValueError(f"quality: the grid's share needs a mesh below {self.quality}")
        reach = max(fixture.connector.reach, walls.reach if walls and not walls.full_length else 0)
        if self.kit.plane <= reach:
            raise ValueError(
                f"kit.plane: must be beyond the launcher and its walls, at {millimetres(reach)}"
            )
        for key, size in self.tolerances:
            if size and key not in ("length", *difference_steps(fixture)):
                raise ValueError(f"tolerances.{key}: must be 0, since the connector has no tab")
        return self

    @property
    def fixture(self) -> Fixture:
        return self.fixtures[0]


@lru_cache(maxsize=4)
def solved_steps(spec: ErrorBudgetSpec) -> dict[str, float]:
    """Of the dimensions that have a tolerance and need solves."""
    steps = difference_steps(spec.fixture)
    wanted = {key: step for key, step in steps.items() if getattr(spec.tolerances, key)}
    coarse = spec.remeshed(spec.sensitivity_quality)
    return through_lines.smooth_steps(coarse, spec.fixture, spec.kit.plane, wanted)


def kit_as_drawn(spec: ErrorBudgetSpec) -> dict[str, Solve]:
    """By the boards' names. The opens are the very solves of the study ``radiation-error``."""
    fixture, kit = spec.fixture, spec.kit
    if spec.method == "opens":
        solves = microstrip.quick_open_kit_solves(spec, fixture, kit.opens)
        return {label.rpartition("/")[2]: solve for label, solve in solves.items()}
    lengths = (0, *kit.lines, kit.device)
    solves = through_lines.line_solves(spec, fixture, kit.plane, lengths, kit.device)
    return microstrip.with_quick_boundaries(spec, solves, [2 * kit.plane + n for n in lengths])


def budget_solves(spec: ErrorBudgetSpec) -> dict[str, Solve]:
    """In the groups ``kit``, ``coarser`` for the same on a coarser mesh, and ``sensitivity``."""
    groups = {
        "kit": kit_as_drawn(spec),
        "coarser": kit_as_drawn(spec.remeshed(next_quality(spec.quality, -1) or spec.quality)),
        "sensitivity": through_lines.sensitivity_solves(
            spec.remeshed(spec.sensitivity_quality),
            spec.fixture,
            spec.kit.plane,
            solved_steps(spec),
        ),
    }
    return {
        f"{group}/{name}": solve for group, each in groups.items() for name, solve in each.items()
    }
