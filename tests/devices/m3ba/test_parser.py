import random
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hybridctl.devices.m3ba import frames
from hybridctl.devices.m3ba.frames import FrameLayout
from hybridctl.devices.m3ba.parser import LOOKAHEAD, MAX_TEXT, MAX_UNREADABLE, FrameParser

TRAILER = b"\t\r\n"
LOOKALIKES = [TRAILER, b"E\t\r", b"\nE\t", b"\r\nE", b"\r\nA", b"\nN\0", b"EAN", b"*#I", b"\0\0\t"]


def random_samples(rng, count):
    return rng.randbytes(3 * count)


def lookalike_samples(rng, count):
    return b"".join(rng.choice(LOOKALIKES) for _ in range(count))


def repeating_samples(rng, count):
    """Every frame holds the same trailer and type byte, so false frames chain up as well."""
    return ((TRAILER + b"E\0\0") * count)[: 3 * count]


SAMPLES = st.sampled_from([random_samples, lookalike_samples, repeating_samples])
SEEDS = st.integers(0, 2**32)


def module_frames(rng, samples, count=150, eeg_inputs=4, nirs_channels=4):
    counters, made = {kind: rng.randrange(256) for kind in "ENA"}, []
    for step in range(count):
        for kind, every, size in [
            ("E", 1, 2 * eeg_inputs),
            ("N", 15, 2 * nirs_channels),
            ("A", 5, 2),
        ]:
            if step % every == 0:
                counters[kind] = (counters[kind] + 1) % 256
                made.append(kind.encode() + samples(rng, size) + bytes([counters[kind]]) + TRAILER)
    return made


def parse(stream, sizes=None, layout=None):
    parser, found, at = FrameParser(layout), [], 0
    while at < len(stream):
        size = sizes() if sizes else len(stream)
        found += parser.feed(stream[at : at + size])
        at += size
    found += parser.finish()
    assert b"".join(frame.data for frame in found) == stream
    return found


def with_samples(found):
    return [frame.data for frame in found if frame.kind in b"ENA"]


def test_real_capture(data):
    found = parse((data / "m3ba/capture.bin").read_bytes())
    assert Counter(frame.kind for frame in found) == {69: 799, 65: 159, 78: 54, 0: 1}
    assert len(found[-1].data) == 9
    accel, _ = frames.unpack(frames.ACCEL, [f.data for f in found if f.kind == frames.ACCEL])
    assert np.linalg.norm(accel * frames.G_PER_CODE, axis=1).mean() == pytest.approx(0.96, abs=0.01)


@pytest.mark.parametrize("skipped", range(1, 29))
def test_real_capture_joined_mid_frame(data, skipped):
    capture = (data / "m3ba/capture.bin").read_bytes()
    assert with_samples(parse(capture[skipped:])) == with_samples(parse(capture))[1:]


@given(SEEDS, SAMPLES, st.sampled_from([4, 6]), st.sampled_from([4, 5]))
def test_clean_streams_are_read_whole(seed, samples, eeg_inputs, nirs_channels):
    sent = module_frames(random.Random(seed), samples, 100, eeg_inputs, nirs_channels)
    found = parse(b"".join(sent), layout=FrameLayout(eeg_inputs, nirs_channels))
    assert [frame.data for frame in found] == sent


@given(SEEDS, SAMPLES, st.sampled_from([1, 7, 300]))
def test_any_split_gives_the_same_frames(seed, samples, largest):
    rng = random.Random(seed)
    sent = module_frames(rng, samples, 80)
    for extra in (
        b"*ok" + TRAILER,
        b"#TRG1" + TRAILER,
        lookalike_samples(rng, 9),
        rng.randbytes(40),
    ):
        sent.insert(rng.randrange(len(sent)), extra)
    stream = b"".join(sent)[rng.randrange(29) :]
    assert parse(stream, lambda: rng.randint(0, largest)) == parse(stream)


@settings(max_examples=300)
@given(SEEDS, SAMPLES, st.sampled_from(["random", "lookalike", "head", "tail"]))
def test_junk_costs_at_most_one_frame_and_invents_none(seed, samples, kind):
    rng = random.Random(seed)
    sent = module_frames(rng, samples)
    place = rng.randrange(len(sent) - 80)
    cut = rng.randrange(1, len(sent[place]))
    if kind in ("head", "tail"):
        broken = sent.pop(place)
        junk = broken[:cut] if kind == "head" else broken[cut:]
    else:
        junk = (random_samples if kind == "random" else lookalike_samples)(rng, 40)[: 4 * cut]
    found = with_samples(parse(b"".join([*sent[:place], junk, *sent[place:]])))
    assert set(found) <= set(sent)
    assert len(found) >= len(sent) - 1


@given(SEEDS, SAMPLES)
def test_lost_frames_cost_no_others(seed, samples):
    rng = random.Random(seed)
    sent = module_frames(rng, samples, 300)
    arrived = sent[:30] + [frame for frame in sent[30:] if rng.random() > 0.1]
    assert with_samples(parse(b"".join(arrived))) == arrived


@pytest.mark.parametrize("junk", [b"\0", b"E", b"*", b"*text", TRAILER + b"E", b"#"])
def test_buffer_is_bounded(junk):
    parser = FrameParser()
    for _ in range(12):
        parser.feed(junk * (1000 // len(junk)))
        assert len(parser.pending) <= LOOKAHEAD + MAX_TEXT + MAX_UNREADABLE


def test_text_and_impedance_frames():
    sent = module_frames(random.Random(1), random_samples, 80)
    others = [b"I" + bytes(range(48)) + TRAILER, b"#BATW" + TRAILER, b"*two\r\nlines" + TRAILER]
    sent[40:40] = others
    assert [frame.data for frame in parse(b"".join(sent))] == sent


def test_a_stopped_modules_reply_needs_nothing_behind_it():
    assert [frame.kind for frame in FrameParser().feed(b"*EEG on" + TRAILER)] == [frames.FEEDBACK]


def test_codes_are_big_endian_twos_complement():
    body = bytes.fromhex("7fffff 800000 ffffff 000001") * 2
    codes, counters = frames.unpack(frames.EEG, [b"E" + body + b"\x07" + TRAILER])
    assert codes.tolist() == [[2**23 - 1, -(2**23), -1, 1]] * 2
    assert frames.pack(frames.EEG, codes, counters) == [b"E" + body + b"\x07" + TRAILER]
