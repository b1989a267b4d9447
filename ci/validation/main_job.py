"""The radiation error beside its converged value, and the published behaviour."""

from pathlib import Path

import numpy as np

import testbench
from testbench.core.results import Check, Result
from testbench.experiment.scoring.bands import largest_in_bands
from testbench.experiment.scoring.mesh_error import ORDER, REFINEMENT
from testbench.solver.checks import at_most

FIXTURES = ("plain", "sidewall", "canyon")
# An error curve is to be within this part of its band's peak, or else within the floor.
_WITHIN, _FLOOR = 0.08, 0.0005
_OTHER_SUBSTRATES = {"fr4": "sma", "alumina": "sma"}


def boundary_checks(substrate: str, launcher: str) -> list[Check]:
    """What Mur's boundary does to the curve is alike on every mesh, so the draft one will do."""
    changes = {"fixtures": "plain", "substrate": substrate, "launcher": launcher, "trials": 1}
    quick, pml = (
        testbench.run(
            "radiation-error", changes | {"error_bars": False, "boundaries": kind}, quality="draft"
        ).tables["leave_one_out_error"]
        for kind in ("auto", "pml")
    )
    moved = np.abs(quick["plain"] - pml["plain"])
    peaks, misses = (largest_in_bands(pml["frequency_hz"], each) for each in (pml["plain"], moved))
    return [
        at_most("Mur's echo", f"{substrate}, {band} GHz", miss, max(_WITHIN * peaks[band], _FLOOR))
        for band, miss in misses.items()
    ]


def convergence_checks(name: str, standard: Result) -> list[Check]:
    """Against fine quality with a PML on all sides, extrapolated to cells of no size."""
    changes = {"fixtures": name, "boundaries": "pml", "trials": 1}
    fine, middle = (
        testbench.run("radiation-error", changes | {"error_bars": False}, quality=quality).tables[
            "leave_one_out_error"
        ][name]
        for quality in ("fine", "standard")
    )
    converged = fine + (fine - middle) / (REFINEMENT**ORDER - 1)
    table = standard.tables["leave_one_out_error"]
    frequency, error = table["frequency_hz"], np.abs(table[name] - converged)
    peaks, misses = (largest_in_bands(frequency, each) for each in (converged, error))
    # The converged curve is itself no better than its extrapolation.
    allowed = table.columns[name].uncertainty + np.abs(converged - fine)
    uncovered = float(np.mean(error > allowed))
    return [
        *(
            at_most("error curve", f"{name}, {band} GHz", miss, max(_WITHIN * peaks[band], _FLOOR))
            for band, miss in misses.items()
        ),
        at_most("part of the curve that its error bar misses", name, uncovered, 0.05),
    ]


def validate(out: Path) -> list[Check]:
    result = testbench.run("radiation-error", output=out / "main-job.h5")
    checks = list(result.failed_checks)
    largest = {name: result.headline[name]["largest_error"] for name in FIXTURES}
    for name in FIXTURES:
        checks.append(at_most("error below 10 GHz", name, largest[name]["1-10"], 0.003))
        checks += convergence_checks(name, result)
    for substrate, launcher in _OTHER_SUBSTRATES.items():
        checks += boundary_checks(substrate, launcher)
    plain, sidewall = (largest[name]["18-22"] for name in ("plain", "sidewall"))
    return [
        *checks,
        at_most(
            "hundredths at 18-22 GHz: decades from 0.03", "plain", abs(np.log10(plain / 0.03)), 0.5
        ),
        at_most("sidewall over plain at 18-22 GHz", "", sidewall / plain, 0.5),
    ]
