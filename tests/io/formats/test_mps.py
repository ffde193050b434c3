from math import inf

import pytest


def tiny(rows=" E r", rest=""):
    return f"NAME\nROWS\n N c\n{rows}\nCOLUMNS\n x c 1 r 1\n{rest}\nENDATA\n"


def test_free_layout(convert, sample, write):
    read = convert(write("a.mps", sample("free.mps")))
    assert read.warnings == ""
    assert read.tree["names"]["variables"] == ["x", "y", "z"]
    assert read.tree["objective"] == {
        "constant": 18,
        "linear": [-6, -6, 1],
        "quadratic": [[2, -0.25, 0], [-0.25, 2, 0], [0, 0, 0]],
    }
    assert read.tree["domain"]["lower"] == [0, -inf, -1]
    assert read.tree["domain"]["upper"] == [1250.5, inf, inf]
    assert read.rows == {
        "sum": [0.5, [1, 1, -1.5], 0.5],
        "disc": [-inf, [0, 0, 0], 8],
        "band": [-0.25, [1, -1, 0], 2.25],
    }
    assert read.tree["constraints"]["equal"]["@kind"] == "zero"
    assert read.tree["constraints"]["upper"]["monomials"] == {
        "row": [0, 0, 0],
        "variables": [[0, 0], [0, 1], [1, 1]],
        "coefficient": [1, 1, 1],
    }


def test_fixed_layout_with_blanks_in_names(convert, sample, write):
    read = convert(write("a.mps", sample("fixed.mps")))
    assert read.tree["@sense"] == "maximize"
    assert read.tree["names"]["variables"] == ["MY X", "MY Y"]
    assert read.tree["objective"]["linear"] == [2, 1]
    assert read.tree["domain"]["upper"] == [3, inf]
    assert read.rows == {"THE SUM": [-inf, [1, 1], 4.5]}


def test_fault_in_a_fixed_file_is_reported_at_its_own_line(refusal, sample, write):
    text = sample("fixed.mps", "3.\nE", "3x\nE")
    assert "line 14: expected a number" in refusal(write("a.mps", text))


@pytest.mark.parametrize(
    "kind, width, lower, upper",
    [
        ("E", 2, 5, 7),
        ("E", -2, 3, 5),
        ("E", 0, 5, 5),
        ("G", -2, 5, 7),
        ("L", 2, 3, 5),
        ("L", -2, 3, 5),
        ("E", "-1e20", -inf, 5),
    ],
)
def test_ranges(convert, write, kind, width, lower, upper):
    text = tiny(f" {kind} r", f"RHS\n b r 5\nRANGES\n w r {width}")
    assert convert(write("a.mps", text)).rows == {"r": [lower, [1], upper]}


@pytest.mark.parametrize(
    "lines, lower, upper, warns",
    [
        (" UP b x -2", -inf, -2, True),
        (" UP b x -2\n LO b x -5", -5, -2, False),
        (" UP b x 0", 0, 0, False),
        (" UP b x 4\n MI b x", -inf, 4, False),
        (" LO x 1\n UP x 2\n PL x", 1, inf, False),
        (" fx b x 1.5D+1", 15, 15, False),
        (" FR x 0\n UP x +3", -inf, 3, False),
        (" LO b x -1e20\n UP b x 9.9e19", -inf, 9.9e19, False),
        (" LO b x -Infinity\n UP b x 1 $ a comment", -inf, 1, False),
        (" UP b x 1\n UP other x 2", 0, 1, True),
    ],
)
def test_bounds(convert, write, lines, lower, upper, warns):
    read = convert(write("a.mps", tiny(rest="BOUNDS\n" + lines)))
    assert (read.tree["domain"]["lower"], read.tree["domain"]["upper"]) == ([lower], [upper])
    assert ("warning" in read.warnings) == warns


@pytest.mark.parametrize(
    "changes",
    [
        ("QUADOBJ", "QSECTION cost"),
        ("QUADOBJ", "QMATRIX\n y x -0.25"),
        (" x y -0.25", " y x -0.25"),
        ("OBJSENSE\n    MIN", "OBJSENSE MINIMIZE"),
        ("OBJSENSE\n    MIN", "objsense\nmin"),
        ("QUADOBJ", "ENDATA\nNAME again\nQSECTION"),
        (" rhs cost", " cost", " rhs disc", " disc"),
        (" rhs cost", "RHS cost", " rhs disc", " RHS disc"),
        (" x band 1\n", "", "RHS", " x band 1\nRHS"),
        ("COLUMNS", "COLUMNS\n M 'MARKER' 'INTORG'\n M 'MARKER' 'INTEND'"),
        (" G band", "LAZYCONS\n G band"),
    ],
)
def test_other_spellings_of_the_same_problem(convert, sample, write, changes):
    expected = convert(write("a.mps", sample("free.mps")))
    assert convert(write("b.mps", sample("free.mps", *changes))) == expected


@pytest.mark.parametrize("before", ["QUADOBJ", "ENDATA"])
@pytest.mark.parametrize("empty", ["SOS\n", "SOS\n* none\n\nINDICATORS\n"])
def test_an_empty_section_asks_for_nothing(convert, sample, write, empty, before):
    expected = convert(write("a.mps", sample("free.mps")))
    assert convert(write("b.mps", sample("free.mps", before, empty + before))) == expected


def test_names_like_sections_and_numbers(convert, write):
    text = "ROWS\n N 1\n L 2\nCOLUMNS\n RHS 1 3 2 4\n 5 2 6\nRHS\n 2 7\nBOUNDS\n UP 5 8\nENDATA"
    read = convert(write("a.mps", text))
    assert read.tree["names"]["variables"] == ["RHS", "5"]
    assert read.tree["domain"]["upper"] == [inf, 8]
    assert read.rows == {"2": [-inf, [4, 6], 7]}


def test_objname_chooses_among_free_rows(convert, write):
    read = convert(write("a.mps", "OBJNAME b\nROWS\n N a\n N b\nCOLUMNS\n x a 1 b 2\nENDATA"))
    assert read.tree["objective"]["linear"] == [2]
    assert "line 3: N rows" in read.warnings


@pytest.mark.parametrize(
    "old, new, warning",
    [
        (" y x 0.5\n", "", "not symmetric"),
        (" MI bnd y", " MI bnd w", 'new variable (first: "w")'),
        (" x band 1", " x band 1 band 2", "added up"),
        ("NAME", "*SENSE:Maximize\nNAME", "is minimised"),
        ("ENDATA", "ENDATA\n x band 1", "after ENDATA"),
    ],
)
def test_assumptions_are_told(convert, sample, write, old, new, warning):
    assert warning in convert(write("a.mps", sample("free.mps", old, new))).warnings


@pytest.mark.parametrize(
    "old, new, message",
    [
        (" z cost", " M 'MARKER' 'INTORG'\n z cost", 'line 16: integer variables'),
        (" MI bnd y", " BV bnd y", 'line 23: integer variables are not supported ("y"'),
        (" MI bnd y", " LI bnd y 1", "integer variables"),
        (" MI bnd y", " UI other y 1", "integer variables"),
        (" MI bnd y", " SC bnd y 1", "semi-continuous variables"),
        ("QUADOBJ", "SOS\n S1 SOS\nQUADOBJ", "special ordered sets"),
        ("QUADOBJ", "SOS\n S1 a\n x 1\n y 2\nQUADOBJ", "special ordered sets"),
        ("QUADOBJ", "INDICATORS\n IF disc x 1\nQUADOBJ", "indicator constraints"),
        ("QUADOBJ", "CSECTION k 0.0 QUAD\n x\nQUADOBJ", "CSECTION"),
        ("RANGES", "RANGE", "line 19: expected a section"),
        (" x band 1", " x bond 1", 'line 12: ROWS has no row named "bond"'),
        (" x band 1", " x band 1,5", "line 12: expected a number"),
        (" x band 1", " x band nan", "line 12: expected a number"),
        (" x band 1", " x band inf", "line 12: a coefficient must be finite"),
        (" G band", " G disc", "line 9: a second row"),
        (" UP bnd x 1250.5", " UP bnd x", "line 22: the line ends before"),
        (" y y 2", " y x -0.25", "line 29: this section takes one triangle"),
        (" rhs disc 8", " rhs sum 8", "line 18: this row already has"),
        (" MI bnd y", " LO bnd x 2000", 'variable "x": no number lies between'),
        ("ENDATA", "", "ends before ENDATA"),
    ],
)
def test_refusals(refusal, sample, write, old, new, message):
    assert message in refusal(write("a.mps", sample("free.mps", old, new)))
