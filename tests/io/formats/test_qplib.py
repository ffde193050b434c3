from math import inf

import pytest


def test_entries_count_half_and_once(convert, sample, write):
    read = convert(write("a.qplib", sample("disc.qplib")))
    assert read.warnings == ""
    assert read.tree["@sense"] == "maximize"
    assert read.tree["objective"] == {
        "constant": 1.5,
        "linear": [1, 1],
        "quadratic": [[0, 0.5], [0.5, 0]],
    }
    assert read.tree["constraints"]["upper"]["monomials"]["coefficient"] == [1, 1]
    assert read.rows == {"disc": [-inf, None, 2], "c2": [0, [1, -1], 0]}
    assert read.tree["domain"]["upper"] == [inf, 1250.5]
    assert read.tree["x0"] == [0.5, 0.5]
    assert read.tree["names"]["variables"] == ["x1", "height"]


@pytest.mark.parametrize(
    "changes",
    [
        ("2 1 1.0\n1.0", "1 2 1.0\n1.0"),
        ("QCQ\nmaximize", "qcq the type\n\n% a comment\nMaximize# the sense"),
        ("1.79769313486232E+308 # inf", "1D4 # inf", "1.79769313486232E+308 # upper", "1e4"),
    ],
)
def test_other_spellings_of_the_same_problem(convert, sample, write, changes):
    expected = convert(write("a.qplib", sample("disc.qplib")))
    assert convert(write("b.qplib", sample("disc.qplib", *changes))) == expected


def test_files_from_cutest_are_mirrored(convert, sample, write):
    read = convert(write("a.qplib", sample("disc.qplib", "\ndisc\n", "\ndisc from CUTEst\n")))
    assert read.tree["objective"]["quadratic"] == [[0, 1], [1, 0]]
    assert read.tree["constraints"]["upper"]["monomials"]["coefficient"] == [1, 1]
    assert "mirrored" in read.warnings


@pytest.mark.parametrize("ending", ["", ",0"])
def test_type_letters_leave_sections_out(convert, write, ending):
    lines = "box,LCB,minimize,2,3,0,0,1e20,-1,0,1,0,0,0,0,0,0" + ending
    tree = convert(write("a.qplib", lines.replace(",", "\n"))).tree
    assert tree["objective"]["linear"] == [3, 3] and not tree.get("constraints")
    assert (tree["domain"]["lower"], tree["domain"]["upper"]) == ([-1, -1], [1, 1])


def test_repeated_names_are_told_apart(convert, sample, write):
    read = convert(write("a.qplib", sample("disc.qplib", "1 disc", "1 c2")))
    assert set(read.rows) == {"c2", "c2#2"}


@pytest.mark.parametrize(
    "old, new, message",
    [
        ("QCQ", "QBQ", "line 3: integer variables"),
        ("QCQ", "QGQ", "line 3: integer variables"),
        ("QCQ", "QXQ", "line 3: expected three type letters"),
        ("maximize", "best", "line 4: expected minimize or maximize"),
        ("2 # variables", "1999999999", "line 5: the number of variables is"),
        ("2 1 1.0", "3 1 1.0", "line 8: a variable's index must be a whole number from 1 to 2"),
        ("2 1 1.0", "2 0 1.0", "line 8: a variable's index"),
        ("2 1 1.0", "2 1", "line 8: the line ends before a coefficient"),
        ("1 disc", "1 disc\n2 more", "line 40: data follows"),
    ],
)
def test_refusals(refusal, sample, write, old, new, message):
    assert message in refusal(write("a.qplib", sample("disc.qplib", old, new)))
