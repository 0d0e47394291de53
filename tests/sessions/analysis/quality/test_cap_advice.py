"""One piece of advice for each cause."""

import pytest

from hybridctl.processing.quality import verdicts
from hybridctl.processing.quality.verdicts import GOOD, NO_PULSE, Finding
from hybridctl.sessions.analysis.quality.advice import cap_advice
from hybridctl.sessions.ipc.snapshots import ChannelQuality, QualityView
from support.bench import Bench

PAIRS = ["S1-D1", "S1-D2", "S2-D1", "S2-D2", "S2-D3", "S3-D2", "S3-D3"]
SITES = ["C3", "C4", "Cz", "Pz"]
HUM = Finding("fair", "mains hum", "Add gel.", "mains")
RAILED = Finding("bad", "railed", "Plug in its lead.", "railed")
WEAK = Finding("fair", "weak at 690 nm", "HbR will be noisy. Move hair from under both optodes.")


def rows(names, findings, device=0):
    return [
        ChannelQuality(
            name, "nirs" if "-" in name else "eeg", device, each.verdict, each.problem,
            each.advice(name), None, [], remedy=each.remedy, code=each.code,
        )
        for name in names
        if (each := findings.get(name, GOOD))
    ]  # fmt: skip


def told(channels):
    return [advice.text for advice in cap_advice(channels)]


def test_an_optode_whose_pairs_are_all_poor_is_named_once():
    findings = dict.fromkeys(["S1-D2", "S2-D2", "S3-D2"], NO_PULSE)
    assert told(rows(PAIRS, findings)) == [
        "Detector D2: no pulse in all 3 of its pairs. Part the hair and press it to the scalp."
    ]
    findings = dict.fromkeys(["S1-D1", "S1-D2"], WEAK) | {"S3-D3": NO_PULSE}
    assert told(rows(PAIRS, findings)) == [
        NO_PULSE.advice("S3-D3"),
        "Source S1: weak at 690 nm in both its pairs. HbR will be noisy. Move hair from under it.",
    ]


def test_an_optode_with_one_good_pair_is_not_blamed():
    findings = dict.fromkeys(["S1-D2", "S2-D2"], NO_PULSE)
    assert told(rows(PAIRS, findings)) == [NO_PULSE.advice("S1-D2, S2-D2")]


def test_a_cap_that_is_poor_all_over_blames_no_single_optode():
    assert told(rows(PAIRS, dict.fromkeys(PAIRS, NO_PULSE))) == [NO_PULSE.advice("All 7 pairs")]


@pytest.mark.parametrize(("finding", "part"), [(HUM, "ground"), (RAILED, "reference")])
def test_when_all_electrodes_are_poor_the_reference_or_ground_is_named(finding, part):
    (advice,) = cap_advice(rows(SITES, dict.fromkeys(SITES, finding)))
    assert advice.text.startswith(f"Check the {part} electrode, then")
    assert (advice.verdict, advice.part) == (finding.verdict, part)
    assert told(rows(SITES, dict.fromkeys(SITES[:3], finding))) == [finding.advice("C3, C4, Cz")]


def test_each_module_has_its_own_reference_and_a_worse_electrode_its_own_advice():
    poor = rows(SITES, dict.fromkeys(SITES, HUM) | {"Cz": RAILED}, device=1)
    first, second = told(rows(["F3", "F4", "Fz"], {}) + poor)
    assert first == RAILED.advice("Cz")
    assert second.startswith("Check the ground electrode of device 2")


@pytest.mark.parametrize("finding", [verdicts.wrong_unit(1e6), verdicts.NO_DATA])
def test_a_fault_that_no_electrode_causes_keeps_its_advice(finding):
    assert told(rows(SITES, dict.fromkeys(SITES, finding))) == [finding.advice(", ".join(SITES))]


def test_the_hum_on_every_lead_of_a_real_recording_names_the_ground(data):
    with Bench(f"replay:{data}/artefacts-eeg/blinks-jaw-alpha.txt") as bench:
        bench.run(30)
        channels = bench.recorder.snapshot({"quality": QualityView()}).quality.channels
    assert [advice.part for advice in cap_advice(channels)] == ["ground"]
