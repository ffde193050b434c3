"""Fixtures for all end-to-end tests. Their parts are in support/programs.py."""

import os
import sys

import pytest

from support import programs

os.environ.update(programs.mpi_environment())
os.environ["PYTHONPATH"] = str(programs.BUILD / "python")
sys.path.insert(0, os.environ["PYTHONPATH"])
# The shared tools are imported from a folder that is not ours to write in.
sys.dont_write_bytecode = True


@pytest.fixture(scope="session")
def sesqm():
    """sesqm("solve", path, ranks=3, code=0), and sesqm.json, sesqm.refuses, sesqm.start."""
    return programs.Sesqm()


@pytest.fixture(scope="session")
def shared():
    """The folder of reference data and independent tools beside the checkout."""
    if not (programs.SHARED / "tools").is_dir():
        pytest.skip("needs ../shared")
    sys.path.append(str(programs.SHARED / "tools"))
    return programs.SHARED


@pytest.fixture(scope="session")
def make_instance(shared):
    """make_instance(path, family, seed=1, n=...): the independent writer. Returns the path."""
    from make_instance import write

    def make(path, family, seed=1, **sizes):
        write(str(path), family, seed, **sizes)
        return path

    return make


@pytest.fixture(scope="session")
def checker(shared):
    """checker(instance, result, tolerance=1e-6): the independent figures, and "holds"."""
    from check_result import certificate, holds
    from model import Instance

    def check(instance, result, tolerance=1e-6):
        figures = certificate(Instance(str(instance)), str(result))
        return {**figures, "holds": holds(figures, tolerance)}

    return check
