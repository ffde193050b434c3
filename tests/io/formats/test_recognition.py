"""Names, packings and encodings under which a file reads the same."""

import bz2
import csv
import gzip

import pytest

SAMPLES = ["free.mps", "disc.qplib", "blocks.dat-s"]


@pytest.mark.parametrize("name", SAMPLES)
def test_saved_in_other_ways(convert, sample, write, name):
    text = sample(name)
    expected = convert(write(name, text))
    for other, content in [
        (name.upper() + ".GZ", gzip.compress(text.encode())),
        ("no-extension", text),
        ("packed.txt", gzip.compress(text.encode("utf-16"))),
        (name, text.replace("\n", "\r\n").encode("utf-8-sig") + b"\x1a"),
        (name, text.replace("\n", "\r").encode("utf-16-be")),
        (name, text.replace(" ", "\t").rstrip().encode("utf-32")),
    ]:
        assert convert(write(other, content)) == expected, content[:20]


def test_legacy_names_become_unicode(convert, sample, write):
    text = sample("free.mps").replace("band", "größe")
    assert "größe" in convert(write("a.mps", text)).rows
    read = convert(write("b.mps", text.encode("cp1252")))
    assert "größe" in read.rows and "Windows-1252" in read.warnings


def test_instance_file_is_left_alone_whatever_its_name(sesqm, convert, sample, write, tmp_path):
    original = write("a.mps", sample("free.mps"))
    sesqm("convert", original, tmp_path / "instance.mps")
    assert convert(tmp_path / "instance.mps") == convert(original)


def test_ranks_read_and_refuse_together(convert, refusal, sample, write):
    path = write("a.mps", sample("free.mps", " y x 0.5\n", ""))
    assert convert(path, ranks=3) == convert(path)
    sos = write("b.mps", sample("free.mps", "RANGES", "SOS"))
    assert "line 20: special ordered sets" in refusal(sos, ranks=3)


def test_unreadable_files(refusal, sample, write, tmp_path):
    text = sample("free.mps").encode()
    (tmp_path / "folder.mps").mkdir()
    assert "cut short" in refusal(write("a.mps.gz", gzip.compress(text)[:-6]))
    assert "bzip2" in refusal(write("a.mps.bz2", bz2.compress(text)))
    assert "empty" in refusal(write("a.qplib", ""))
    assert "write the model as MPS" in refusal(write("a.lp", "Minimize\n x\nEnd\n"))
    assert "No such file" in refusal(tmp_path / "missing.nl")
    assert "directory" in refusal(tmp_path / "folder.mps")


@pytest.mark.parametrize("name", ["a.nl", "no-extension"])
def test_nl_file_cannot_be_converted(refusal, sample, write, name):
    assert "no instance file can hold" in refusal(write(name, sample("model.nl")))


def test_public_files_are_read_or_refused_as_published(sesqm, shared):
    with open(shared / "public/manifest.tsv") as manifest:
        entries = list(csv.DictReader(manifest, delimiter="\t"))
    assert entries
    for entry in entries:
        path = shared / "public" / entry["file"]
        if entry["reference"] == "integer":
            assert "integer variables" in sesqm.refuses("info", path)
        elif path.suffix == ".mat":
            assert 'the file has "' in sesqm.refuses("info", path)
        else:
            assert sesqm.json("info", path)["sense"].startswith(entry["sense"])
