"""The libraries beneath the program, where they lack memory or are missing."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from support import programs
from support.files import write_instance


@pytest.mark.skipif(programs.PATIENCE > 1, reason="a sanitizer needs terabytes of address space")
@pytest.mark.parametrize("limit", ["--as", "--data"])
def test_under_any_memory_limit_a_run_solves_or_says_so(sesqm, generated, limit):
    endings = set()
    for megabytes in [*range(100, 400, 12), 2000]:
        capped = ["prlimit", f"{limit}={megabytes << 20}", "env", "-u", "OPENBLAS_NUM_THREADS"]
        done = programs.run([*capped, sesqm.path, "solve", generated("conic"), "-q"], code=None,
                            timeout=20)
        assert done.returncode == 0 or re.search("memory|failed to map", done.stderr, re.I), done
        endings.add(done.returncode)
    assert 0 in endings and len(endings) > 1


def test_the_program_keeps_its_cores_and_starts_no_thread(sesqm, convex):
    process = programs.start(["env", "-u", "OPENBLAS_NUM_THREADS", sesqm.path, "solve", convex,
                              *programs.NEVER_ENDING])
    try:
        process.stdout.readline()
        assert os.sched_getaffinity(process.pid) == os.sched_getaffinity(0)
        assert len(list(Path(f"/proc/{process.pid}/task").iterdir())) == 1
    finally:
        programs.kill(process)


def write_tangle(path, n=6000):
    """Its random Hessian fills in so much that several ranks would share the factor."""
    draws = np.random.default_rng(1)
    columns = np.c_[np.arange(n), draws.integers(n, size=(n, 5))]
    q = "objective/quadratic"
    return write_instance(path, n, {
        "objective/linear": draws.normal(size=n), "domain@kind": "box",
        "domain/lower": np.zeros(n), "domain/upper": np.ones(n), f"{q}@shape": [n, n],
        f"{q}/data": np.tile([20.0, 1, 1, 1, 1, 1], n), f"{q}/indices": columns.ravel(),
        f"{q}/indptr": 6 * np.arange(n + 1)})


@pytest.fixture
def mumps():
    cache = (programs.BUILD / "CMakeCache.txt").read_text()
    return os.path.realpath(re.search(r"^MUMPS_LIBRARY:\w+=(.*)", cache, re.M)[1])


@pytest.fixture
def solve_with_mumps_as(sesqm, tmp_path, mumps):
    """Takes two iterations on five ranks, for which that file stands where MUMPS does."""
    def solve(file):
        private = ["unshare", "--map-root-user", "--mount", "sh", "-c",
                   'mount --bind "$0" "$1" && shift && exec "$@"', file, mumps]
        if subprocess.run([*private, "true"], capture_output=True).returncode:
            pytest.skip("needs a private mount")
        command = [sesqm.path, "solve", write_tangle(tmp_path / "tangle.h5"), "--json",
                   "--inner-step", "interior", "--max-iterations", 2]
        return programs.run([*private, *programs.on_ranks(command, 5)], code=3)
    return solve


def test_a_missing_mumps_is_in_the_log(solve_with_mumps_as, mumps):
    done = solve_with_mumps_as("/dev/null")
    [warning] = json.loads(done.stdout)["warnings"]
    assert warning.startswith("MUMPS could not be opened") and mumps in warning
    assert done.stderr == f"sesqm: warning: {warning}\n"


def test_mumps_is_told_to_use_one_thread(solve_with_mumps_as, mumps, tmp_path):
    """Debian's build has no OpenMP, so a library in front of it reports ICNTL(16)."""
    real = shutil.copy(mumps, tmp_path / "real.so")
    (tmp_path / "front.c").write_text(f"""
        #include <dlfcn.h>
        #include <dmumps_c.h>
        #include <stdio.h>
        void dmumps_c(DMUMPS_STRUC_C* call) {{
          if (call->job > 0) fprintf(stderr, "threads:%d\\n", call->icntl[15]);
          ((void (*)(DMUMPS_STRUC_C*))dlsym(dlopen("{real}", RTLD_NOW), "dmumps_c"))(call);
        }}""")
    programs.run(["mpicc", "-shared", "-fPIC", "-Wl,--no-as-needed", "front.c", "-o", "front.so"],
                 cwd=tmp_path)
    assert set(solve_with_mumps_as(tmp_path / "front.so").stderr.split()) == {"threads:1"}
