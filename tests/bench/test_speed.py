"""The arithmetic and the tables of ./run bench-speed. Nothing here depends on a measured time."""

import json
import sys

import pytest

from support.programs import BUILD, SOURCE, run

sys.path.append(str(SOURCE / "drivers/bench"))
from speed import limits, peers, tables, writers  # noqa: E402
from speed.lab import BenchError, Lab  # noqa: E402
from speed.model import Link, Network, Workload  # noqa: E402

LINK = Link(latency=2, bandwidth=8)
NETWORK = Network(broadcast=LINK, allreduce=LINK)


def test_link_is_recovered_from_its_times():
    assert Link.through({800: 102, 8: 3, 80: 12}) == LINK


def test_collectives_follow_their_trees():
    assert NETWORK.evaluation_seconds(1000, ranks=1) == 0
    assert NETWORK.broadcast_seconds(80, 2) == NETWORK.allreduce_seconds(80, 2) == 12
    assert NETWORK.broadcast_seconds(80, 5) == 3 * 12
    assert NETWORK.allreduce_seconds(8, 16) == 4 * 3
    assert NETWORK.allreduce_seconds(8 * 1600, 16) == 2 * 4 * 2 + 2 * 1500


def test_only_the_sweep_is_shared():
    order, x, gradients = 2 + 6, 2 + 100, 2 + 200 + 10 + 4 * 2
    work = Workload(variables=100, sweep=1000, step=50)
    assert work.seconds(1, NETWORK) == 1050
    assert work.seconds(2, NETWORK) == 500 + 50 + order + x + gradients
    assert work.scaled(2).seconds(2, NETWORK) == work.seconds(2, NETWORK) + 500


def test_crossovers():
    assert Workload(variables=100, sweep=1000, step=50).variables_for_step() == 2000
    for ranks in (2, 1024):
        seconds = NETWORK.evaluation_seconds(12345, ranks)
        assert NETWORK.variables_for(seconds, ranks) == pytest.approx(12345)
    assert NETWORK.variables_for(1, 16) == 0


def test_table():
    rows = [["a|b", 0.012345, 7], ["c", None, 1234567.8], ["d", 9.996, 2e-7]]
    assert tables.table(["name", "x", "y"], rows).splitlines() == [
        "| name | x | y |",
        "| --- | --: | --: |",
        "| a\\|b | 0.0123 | 7 |",
        "| c | - | 1,234,568 |",
        "| d | 10.0 | 2.0e-07 |",
    ]
    with pytest.raises(ValueError):
        tables.table(["one"], [[1, 2]])


def test_the_lead_is_over_the_best_peer_or_a_bound():
    def lead(*seconds, cap=60):
        runs = {peer: [{"accurate": s}] for peer, s in zip(peers.PEERS, seconds)}
        return peers.lead_over_peers(runs, "accurate", ours=2, cap=cap)

    assert lead(50, None, 30) == "15.0"
    assert lead(None, None) == "over 30.0"
    assert lead(None, cap=10) == "over 5.00"


@pytest.fixture
def convex(sesqm, tmp_path):
    sesqm("generate", "convex", tmp_path / "convex.h5", "--n", 20, "--m", 8)
    return tmp_path / "convex.h5"


def test_a_chunked_copy_is_the_same_problem(sesqm, convex, tmp_path, monkeypatch):
    monkeypatch.setattr(writers, "CHUNK_ENTRIES", 64)
    writers.write_chunked_copy(convex, tmp_path / "copy.h5", compressed=True)
    original, copy = (sesqm.json("solve", path) for path in (convex, tmp_path / "copy.h5"))
    assert copy["objective"] == original["objective"]


@pytest.mark.parametrize("peer", [peers.PEERS[0], peers.PEERS[-1]], ids=lambda peer: peer.name)
def test_a_peer_reaches_our_optimum_and_no_lower_one(sesqm, convex, peer):
    if not (BUILD / peer.program).exists():
        pytest.skip(f"needs {peer.program}")
    optimum = sesqm.json("solve", convex, "--tolerance", 1e-8)["objective"]

    def outcome(claimed, cap):
        settings = peer.settings.split()
        return json.loads(run([BUILD / peer.program, convex, claimed, cap, *settings]).stdout)

    assert outcome(optimum, cap=60)["error"] <= 1e-6
    assert outcome(optimum - 0.01 * abs(optimum), cap=1)["rough"] is None


@pytest.mark.parametrize("stop", limits.STOPS)
def test_an_overrun_is_measured_only_where_both_files_are_written(tmp_path, stop):
    program = tmp_path / "sesqm"
    lab = Lab(tmp_path, tmp_path, None, small=True, time_cap=1, shared=tmp_path)
    for writes in '"$5" "$7"', '"$5"':
        program.write_text(f"#!/bin/sh\ntrap '' TERM\ntouch {writes}\nsleep 1.5\nexit 3\n")
        program.chmod(0o755)
        if "$7" in writes:
            assert limits.overrun(lab, tmp_path, stop, 1) >= 0.5
            assert limits.overrun(lab, tmp_path, stop, 100) is None
        else:
            with pytest.raises(BenchError, match="no checkpoint"):
                limits.overrun(lab, tmp_path, stop, 1)
