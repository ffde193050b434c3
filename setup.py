"""Builds the wheel. CMake compiles, and cmake/packaging.cmake chooses what goes in."""

import re
from pathlib import Path

from skbuild import setup

project = re.search(r'project\(sesqm VERSION (\S+).*?DESCRIPTION "(.*?)"',
                    Path(__file__).with_name("CMakeLists.txt").read_text(), re.DOTALL)
assert project is not None

setup(
    name="sesqm",
    version=project[1],
    description=project[2],
    python_requires=">=3.10",
    install_requires=["numpy>=1.22"],
    extras_require={"mpi": ["mpi4py"], "scipy": ["scipy"]},
    packages=["sesqm", "_sesqm_command"],
    package_dir={"": "drivers/python"},
    entry_points={"console_scripts": ["sesqm = _sesqm_command:main"]},
    cmake_install_dir="drivers/python",
    cmake_args=["-DSESQM_PYTHON=ON", "-DCMAKE_UNITY_BUILD=ON"],
)
