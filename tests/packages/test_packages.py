"""Builds each package from the last commit, installs it elsewhere, and solves with it.

Each test compiles everything, and one installs a .deb for a moment: ./run test-packages.
"""

import json
import os
import shutil
import sys

import pytest

from support import programs

BUILD_SECONDS = 3600
AS_ROOT = [] if os.geteuid() == 0 else ["sudo"]
SOLVE = """
import json, pathlib, sesqm
result = sesqm.solve("instance.h5")
files = [path.name for path in pathlib.Path(sesqm.__file__).parent.iterdir()]
maps = pathlib.Path("/proc/self/maps").read_text().splitlines()
print(json.dumps([result.objective, files, [line for line in maps if "libsesqm" in line]]))
"""


@pytest.fixture(autouse=True)
def away_from_the_checkout(tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def source(tmp_path):
    programs.run(["git", "clone", programs.SOURCE, tmp_path / "source"])
    return tmp_path / "source"


@pytest.fixture
def venv(tmp_path):
    programs.run([sys.executable, "-m", "venv", "--system-site-packages", tmp_path / "a venv"])
    return tmp_path / "a venv"


def pip(venv, verb, *arguments):
    programs.run([venv / "bin/python3", "-m", "pip", verb, "--no-index", "--no-build-isolation",
                  "--no-cache-dir", *arguments], timeout=BUILD_SECONDS)


def assert_solves(prefix):
    command = f"{prefix}/bin/sesqm"
    programs.run([command, "generate", "convex", "instance.h5", "--n", 40, "--m", 20])
    summary = programs.run([command, "solve", "instance.h5", "-o", "result.h5", "--json"], ranks=2)
    programs.run([command, "check", "instance.h5", "result.h5"])
    programs.run([command, "solve", "absent.h5"], code=2)
    objective, files, libraries = json.loads(
        programs.run([f"{prefix}/bin/python3", "-B", "-c", SOLVE]).stdout)
    assert objective == pytest.approx(json.loads(summary.stdout)["objective"], rel=1e-5)
    assert {"py.typed", "_core.pyi"} <= set(files)
    assert libraries and all(f" {prefix}/" in line for line in libraries)


def test_the_wheel(source, venv, tmp_path):
    pip(venv, "wheel", "--no-deps", "--wheel-dir", tmp_path, source)
    shutil.rmtree(source)
    pip(venv, "install", *tmp_path.glob("sesqm-*.whl"))
    assert_solves(venv)


def test_a_git_url(source, venv):
    pip(venv, "install", f"git+{source.as_uri()}")
    shutil.rmtree(source)
    assert_solves(venv)


def test_the_deb(source, tmp_path):
    if programs.run(["dpkg", "--status", "sesqm"], code=None).returncode == 0:
        pytest.skip("would replace the installed sesqm package")
    programs.run(["cmake", "-S", source, "-B", source / "build", "-DCMAKE_INSTALL_PREFIX=/usr",
                  "-DSESQM_PYTHON=ON"], timeout=BUILD_SECONDS)
    programs.run(["cmake", "--build", source / "build", "--target", "package"],
                 timeout=BUILD_SECONDS)
    [built] = source.glob("build/sesqm_*.deb")
    deb = shutil.move(built, tmp_path)
    shutil.rmtree(source)
    depends = programs.run(["dpkg-deb", "--field", deb, "Depends"]).stdout
    for needed in ("libhdf5-openmpi", "libboost-mpi", "openmpi-bin", "python3-numpy"):
        assert needed in depends
    try:
        programs.run([*AS_ROOT, "dpkg", "--install", deb])
        assert_solves("/usr")
    finally:
        programs.run([*AS_ROOT, "dpkg", "--purge", "sesqm"])
