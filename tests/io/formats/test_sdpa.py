import pytest


def test_matrix_and_diagonal_blocks(convert, sample, write):
    tree = convert(write("a.dat-s", sample("blocks.dat-s"))).tree
    assert tree["objective"]["linear"] == [1, 1] and "domain" not in tree
    assert tree["constraints"] == {
        "block1": {
            "@kind": "semidefinite",
            "constant": [0, 1, 0],
            "linear": [[1, 0], [0, 0], [0, 1]],
        },
        "diagonal": {
            "@kind": "nonpositive",
            "constant": [2, -1250.5, 0.25],
            "linear": [[-1, 0], [0, 1], [0, -1]],
        },
    }
    assert tree["names"]["constraints"] == {"diagonal": ["block2[1]", "block2[2]", "block3[1]"]}


def test_triangle_goes_row_by_row_and_names_sort(convert, write):
    entries = "".join(f"1 10 {i} {j} {j}{i}\n" for i in (1, 2, 3) for j in range(i, 4))
    text = "1\n10\n" + "3 " * 10 + "\n1\n" + entries
    blocks = convert(write("a.dat-s", text)).tree["constraints"]
    assert sorted(blocks) == [f"block{b:02}" for b in range(1, 11)]
    assert blocks["block10"]["linear"] == [[11], [21], [22], [31], [32], [33]]


@pytest.mark.parametrize(
    "old, new",
    [
        ("0 1 1 2 -1.0", "0 1 2 1 -1.0"),
        ("0 1 1 2 -1.0", "0 1 1 2 -1.0\n* its mirror image\n0, 1, 2, 1, -1d0"),
        ("{2, -2, 1}", "(2,-2,1) = bLOCKsTRUCT"),
        ("{+1.0, +1.0}", "1\n1"),
        ("2 =mdim", "2=mdim"),
    ],
)
def test_other_spellings_of_the_same_problem(convert, sample, write, old, new):
    expected = convert(write("a.dat-s", sample("blocks.dat-s")))
    assert convert(write("b.dat-s", sample("blocks.dat-s", old, new))) == expected


@pytest.mark.parametrize(
    "old, new, message",
    [
        ("2 3 1 1 1.0", "2 3 1 1 1.0\n*INTEGER\n*1", "line 15: integer variables"),
        ("{2, -2, 1}", "{2, -2, 0}", "line 4: a block's size"),
        ("{2, -2, 1}", "{50000, -2, 1}", "line 4: a matrix of order 50000 is too large"),
        ("{2, -2, 1}", "{2, -1999999999, 1}", "line 4: a block's size is"),
        ("{+1.0, +1.0}", "1 1 1", "line 5: expected 2"),
        ("{+1.0, +1.0}", "1", "line 6: expected 2"),
        ("0 2 1 1 2.0", "0 2 1 2 2.0", "line 7: an entry lies off the diagonal"),
        ("0 2 1 1 2.0", "0 4 1 1 2.0", "line 7: the block must be"),
        ("0 2 1 1 2.0", "3 2 1 1 2.0", "line 7: the matrix must be"),
        ("0 2 1 1 2.0", "0 2 1 1 2,5", "line 7: expected the five numbers"),
        ("0 2 1 1 2.0", "0 1 2 1 2.0", "line 7: line 6 has already given"),
    ],
)
def test_refusals(refusal, sample, write, old, new, message):
    assert message in refusal(write("a.dat-s", sample("blocks.dat-s", old, new)))
