"""The real openEMS: the executable beside the bindings, and that a faulty build is caught."""

import re
import tempfile
from dataclasses import replace

import numpy as np
import pytest

from testbench.core.errors import SolverError
from testbench.solver.execution import proof
from testbench.solver.execution.cache import Cache
from testbench.solver.execution.runner import Runner
from testbench.solver.openems import plate_lines
from testbench.solver.openems.installation import find_openems
from testbench.solver.openems.process import run_solve, run_to_the_end
from tests.solved import tiny_solve

pytestmark = pytest.mark.solver


@pytest.fixture
def never_met(tmp_path, monkeypatch):
    monkeypatch.setenv("TESTBENCH_CACHE", str(tmp_path / "records"))
    monkeypatch.setattr(proof, "_tested", {})


def test_both_routes_record_the_same_in_a_folder_with_spaces_and_accents(
    tmp_path, monkeypatch, request
):
    scratch = tmp_path / "Zoë Müller 測定"
    scratch.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    solve = tiny_solve()
    usual, bare = find_openems(), request.getfixturevalue("executable")
    if usual.executable or usual.fingerprint != bare.fingerprint:
        pytest.skip("the bindings and the executable of one build are not both here")
    first, second = (run_solve(solve, route).signals for route in (usual, bare))
    assert all(np.array_equal(first[name], second[name]) for name in first)
    assert not list(scratch.iterdir())


def test_the_executable_may_not_solve_a_model_that_it_read_in_part(executable):
    damaged = plate_lines.structure().replace("<P2 ", "<P3 ", 1)
    with (
        pytest.raises(SolverError, match="could not read all"),
        run_to_the_end(executable, damaged, plate_lines.SETTINGS),
    ):
        pass


@pytest.mark.parametrize(
    ("pattern", "instead", "feature"),
    [
        (r'<Excitation [^>]*"source1z\d">.*?</Excitation>', "", "stacked sources"),
        ("EpsilonDelta_", "Ignored_", "loss of a Debye material"),
        (r'(<DebyeMaterial.*?)Epsilon="2', r'\1Epsilon="3', "delay of a Debye material"),
        (r'ConductingSheet Conductivity="', r"\g<0>9", "loss of a conducting sheet"),
        ("Mue=", "Ignored=", "delay of rods within cells"),
        ('Mue="1.0,-', 'Mue="1.0,', "delay of rods within cells"),
        ('Isotropy="0"', 'Isotropy="1"', "delay of rods within cells"),
        ('Epsilon="1.0,0.25,0.25"', "", "Mur's boundary for a slanting wave"),
        (r' R="', r"\g<0>1", "lumped resistor"),
        ('DumpType="0"', 'DumpType="1"', "E dump"),
        ('DumpType="1"', 'DumpType="0"', "H dump"),
        ("PML_8", "PEC", "PML"),
        ("MUR", "PEC", "Mur's boundary"),
    ],
)
def test_a_build_that_gets_one_feature_wrong_fails_its_check(executable, pattern, instead, feature):
    sides = [re.sub(pattern, instead, side) for side in plate_lines.SETTINGS["boundaries"]]
    structure = re.sub(pattern, instead, plate_lines.structure())
    with run_to_the_end(executable, structure, plate_lines.SETTINGS | {"boundaries": sides}) as out:
        failed = [name for name, miss, most in plate_lines.deviations(out) if not miss <= most]
    assert feature in failed


@pytest.mark.usefixtures("never_met", "executable")
def test_a_build_proves_itself_once_and_another_build_must_too(monkeypatch):
    tested, self_test = [], proof.self_test
    monkeypatch.setattr(proof, "self_test", lambda *a: tested.append(a[0]) or self_test(*a))
    first = proof.proven_openems()
    proof._tested.clear()
    proof.proven_openems()
    rebuilt = replace(first, fingerprint="another")
    monkeypatch.setattr(proof, "find_openems", lambda: rebuilt)
    proof.proven_openems()
    assert tested == [first, rebuilt]


@pytest.mark.usefixtures("never_met", "executable")
def test_a_build_that_fails_solves_nothing_and_leaves_nothing(tmp_path, monkeypatch, cli):
    without_mu = plate_lines.structure().replace("Mue=", "Ignored=")
    monkeypatch.setattr(plate_lines, "structure", lambda: without_mu)
    with pytest.raises(SolverError, match=r"failed its self-test.*rods"):
        Runner(Cache(tmp_path / "cache")).run({"a": tiny_solve()})
    answer = cli("doctor")
    assert answer.status == 1
    assert "fail: plate lines: delay of rods" in answer.out
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


@pytest.mark.usefixtures("never_met", "executable")
def test_a_build_is_used_even_where_its_proof_cannot_be_recorded(tmp_path):
    (tmp_path / "records").write_text("a file, where the folder should be")
    assert proof.proven_openems() == find_openems()
