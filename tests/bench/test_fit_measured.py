"""Sweeps measured by other people, against the values that come with them."""

import json

import pytest

NAMES = """
attenuator_10db.s2p attenuator_6db.s2p cable_290mm.s1p cavity_faint_pna.csv coax_critical.s1p
coil_pair_low_q.s2p crystal_filter.s2p lc_sparse.s1p loop_antenna_10m.s1p microstrip_ring.s2p
multiband_antenna.s1p nist_fano.csv nist_shallow.csv notch_39ns.s2p notch_asymmetric.csv
notch_noisy.csv notch_uneven.csv npl_leakage.txt npl_notch.txt npl_reflection.txt
npl_transmission.txt reflection_two_sweeps.csv reflection_weak.s2p ring_slot_low_q.s1p
stripline_144mm.s2p stripline_36mm.s2p
"""


@pytest.fixture(scope="module")
def cases(measured):
    listed = json.loads((measured / "cases.json").read_text(encoding="utf-8"))
    return {case["file"]: case for case in listed}


@pytest.fixture
def run(cli, measured, cases):
    return lambda name, *more: cli("fit", measured / name, *cases[name]["args"], *more, "--json")


def test_no_case_is_left_out(cases):
    assert sorted(cases) == NAMES.split()


@pytest.mark.parametrize("name", NAMES.split())
def test_each_case_gives_its_values(name, cases, run):
    outcome, expected = run(name), cases[name]["resonances"]
    assert outcome.status == (3 if expected == [] else 0), outcome.err
    for row in outcome.rows:
        assert all(row[key] is None or row[key] > 0 for key in ("q_t", "q_0", "q_ext"))
    for truth in expected or []:
        row = min(outcome.rows, key=lambda row: abs(row["f0_hz"] - truth["f0_hz"]))
        assert row["f0_hz"] == pytest.approx(truth["f0_hz"], rel=0.1 / truth["q_t"])
        for key in {"q_t", "q_0"} & truth.keys():
            assert row[key] == pytest.approx(truth[key], rel=truth[f"{key}_tolerance"])
