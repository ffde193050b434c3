"""The manual says what the program does, and its C++ builds against the installed package."""

import re
import shutil

import pytest

from support import programs

DOCS = programs.SOURCE / "docs"


@pytest.mark.parametrize("command", ["solve", "generate", "check", "info", "report"])
def test_options_page_matches_the_help(sesqm, command):
    """Both ways, with the defaults. The help of solve is made from the option table."""
    help_text = sesqm(command, "--help").stdout
    offered = dict(re.findall(r"^  (?:-\w,)?(--[\w-]+)(?: [A-Z]+=(\S+))?", help_text, re.M))
    del offered["--help"]
    section = (DOCS / "options.md").read_text().split(f"\n## {command}\n")[1].split("\n## ")[0]
    documented = dict(re.findall(r"^\| `(--[\w-]+)[^|]*\| *(?:`([^`]*)`)?", section, re.M))
    assert documented.keys() == offered.keys()
    for flag, default in offered.items():
        if default:
            assert documented[flag] == default or float(documented[flag]) == float(default), flag


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    """An installed tree that was moved afterwards."""
    folder = tmp_path_factory.mktemp("installed")
    programs.run(["cmake", "--install", programs.BUILD, "--prefix", folder / "first"])
    return (folder / "first").rename(folder / "moved here")


@pytest.fixture(scope="module")
def examples(prefix, tmp_path_factory):
    """drivers/examples and the C++ of docs/cpp.md, built outside the checkout."""
    source = shutil.copytree(
        programs.SOURCE / "drivers/examples", tmp_path_factory.mktemp("examples") / "source"
    )
    blocks = re.findall(r"```cpp\n(.*?)```", (DOCS / "cpp.md").read_text(), re.S)
    # The first block is a whole program, and the others go on from the end of its main().
    opening = blocks[0].rstrip().removesuffix("}")
    (source / "manual.cpp").write_text(opening + "".join(blocks[1:]) + "}\n")
    with open(source / "CMakeLists.txt", "a") as file:
        file.write("add_executable(manual manual.cpp)\n")
        file.write("target_link_libraries(manual PRIVATE sesqm::sesqm)\n")
    build = source.parent / "build"
    programs.run(["cmake", "-S", source, "-B", build, f"-DCMAKE_PREFIX_PATH={prefix}"])
    programs.run(["cmake", "--build", build, "--parallel", 2], timeout=600)
    return build


def printed_figures(program, **options):
    return dict(line.split(": ") for line in programs.run([program], **options).stdout.splitlines())


def test_installed_program_uses_the_library_beside_it(prefix, convex):
    assert f"=> {prefix}/bin/../lib" in programs.run(["ldd", prefix / "bin/sesqm"]).stdout
    programs.run([prefix / "bin/sesqm", "solve", convex])


def test_sparse_recovery_example(examples):
    assert float(printed_figures(examples / "sparse_recovery")["relative error"]) < 0.01


def test_local_constraints_example(examples, ranks):
    figures = printed_figures(examples / "local_constraints", ranks=ranks)
    assert figures["wrong derivatives"] == "0"
    assert float(figures["radius"]) == pytest.approx(3, abs=1e-4)
    assert [float(word) for word in figures["centre"].split()] == pytest.approx([1, 2], abs=1e-3)


def test_code_of_the_cpp_page_prints_what_its_comments_say(examples, tmp_path):
    promised = re.findall(r"// prints (.*)", (DOCS / "cpp.md").read_text())
    assert programs.run([examples / "manual"], cwd=tmp_path).stdout.splitlines() == promised
