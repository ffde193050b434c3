import sys
from pathlib import Path

import pytest

from support import programs


@pytest.mark.parametrize("ranks", [2, 3])
def test_a_script_under_mpirun(ranks, tmp_path):
    script = Path(__file__).with_name("on_ranks.py")
    done = programs.run([sys.executable, "-m", "mpi4py", script], ranks, cwd=tmp_path)
    assert done.stdout == f"{ranks}\n"


def test_neither_mpi4py_nor_scipy_is_needed():
    script = ("import sys; sys.modules.update(mpi4py=None, scipy=None, h5py=None); import sesqm;"
              "print(sesqm.solve(sesqm.Problem(1)).status)")
    assert programs.run([sys.executable, "-c", script]).stdout == "solved\n"
