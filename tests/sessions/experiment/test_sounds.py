"""Sound files in protocols: read as scipy writes them, refused before the run, and played."""

import struct
import wave
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.io import wavfile

from hybridctl import InputError
from hybridctl.console.participant import sound
from hybridctl.sessions.experiment.protocols.model import load_protocol
from hybridctl.sessions.experiment.protocols.sounds import Recorded, read_wav
from hybridctl.sessions.ipc.commands import Drawn
from support.protocol_host import Bench

PROTOCOL = """
[trial.move]
seconds = 2
sound = '{}'

[trial.rest]
seconds = 2
sound = "rest.wav"

[[sequence]]
trials = ["move", "rest"]
"""


def note(rate, seconds=0.5):
    return 0.5 * np.sin(2 * np.pi * 1000 * np.arange(round(seconds * rate)) / rate)


@pytest.fixture
def protocol(tmp_path):
    def write(name="move.wav"):
        (tmp_path / "spoken.toml").write_text(PROTOCOL.format(name))
        return str(tmp_path / "spoken.toml")

    for name in ("move.wav", "rest.wav"):
        wavfile.write(tmp_path / name, 22050, (note(22050) * 2**15).astype("i2"))
    return write


@pytest.mark.parametrize("channels", [1, 2])
@pytest.mark.parametrize(
    ("dtype", "scale", "offset"),
    [("u1", 128, 128), ("i2", 2**15, 0), ("i4", 2**31, 0), ("f4", 1, 0), ("f8", 1, 0)],
)
def test_each_uncompressed_kind_is_read(tmp_path, dtype, scale, offset, channels):
    stored = np.tile(note(16000)[:, None] * scale + offset, channels).astype(dtype)
    wavfile.write(tmp_path / "a.wav", 16000, stored)
    read = read_wav(tmp_path / "a.wav")
    assert read.rate == 16000
    np.testing.assert_allclose(read.samples, note(16000), atol=max(1e-4, offset / 128**2))


def test_24_bits_with_the_extensible_header_and_an_odd_chunk(tmp_path):
    data = (note(48000) * 2**31).astype("<i4").view("u1").reshape(-1, 4)[:, 1:].tobytes()
    guid = bytes.fromhex("0100000000001000800000aa00389b71")
    header = struct.pack("<HHIIHHHHI", 0xFFFE, 1, 48000, 144000, 3, 24, 22, 24, 4) + guid
    body = b"WAVEfmt " + struct.pack("<I", 40) + header + b"LIST\3\0\0\0abc\0"
    body += b"data" + struct.pack("<I", len(data)) + data
    (tmp_path / "a.wav").write_bytes(b"RIFF" + struct.pack("<I", len(body)) + body)
    theirs = wavfile.read(tmp_path / "a.wav")[1] / 2**31
    np.testing.assert_allclose(read_wav(tmp_path / "a.wav").samples, theirs, atol=1e-4)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda b: b"ID3" + b, "not a WAV file"),
        (lambda b: b"", "not a WAV file"),
        (lambda b: b[:1000], "cut short"),
        (lambda b: b[:30], "no samples"),
        (lambda b: b[:20] + b"\x55" + b[21:], "compressed"),
        (lambda b: b[:22] + b"\0" + b[23:], "damaged"),
        (lambda b: b[:44] + bytes(len(b) - 44), "only silence"),
    ],
)
def test_an_unreadable_file_is_refused_with_its_line(protocol, tmp_path, spoil, message):
    (tmp_path / "move.wav").write_bytes(spoil((tmp_path / "move.wav").read_bytes()))
    with pytest.raises(InputError, match=f"line 4.*{message}"):
        load_protocol(protocol())


def test_a_missing_or_overlong_file_is_refused_before_the_run(protocol, tmp_path):
    with pytest.raises(InputError, match=r"no sound file.*Did you mean 'move.wav'"):
        Bench(protocol("Moove.wav"))
    (tmp_path / "voice").mkdir()
    with wave.open(str(tmp_path / "voice/long.wav"), "wb") as file:
        file.setparams((1, 2, 8000, 0, "NONE", ""))
        file.writeframes(b"\1\1" * 20000)
    with pytest.raises(InputError, match=r"outlasts its step. Raise 'seconds' to 2\.5"):
        Bench(protocol(r"voice\long.wav"))


def test_the_session_says_when_the_bell_stood_in(protocol, tmp_path):
    bench = Bench(protocol(), view="screen")
    tones = []

    def ring(cue):
        tones.append((cue.tone.file, cue.tone.bells))
        bench.command(Drawn(cue=cue.cue, view="view", at=cue.due, sound="bell"))

    ring(bench.cue)
    bench.run(each_cue=ring)
    assert tones == [(str(tmp_path / "move.wav"), 1), (str(tmp_path / "rest.wav"), 2)]
    assert bench.metadata["sound"] == [row["sound"] for row in bench.logs["cues"]][:1] == ["bell"]
    assert bench.metadata["protocol"]["trial"]["move"]["steps"][0]["sound"] == "move.wav"
    assert sum("heard only the bell" in notice for notice in bench.notices) == 1


@pytest.mark.parametrize("rate", [8000, 44100, 48000, 96000])
def test_a_sound_keeps_its_pitch_and_length_at_the_devices_rate(rate):
    resampled = sound.Resampled(Recorded(note(rate), rate), 48000)
    played = np.concatenate([resampled[at : at + 480] for at in range(0, len(resampled), 480)])
    np.testing.assert_allclose(played[100:-100], note(48000)[100:-100], atol=0.002)


def test_a_file_is_played_at_its_due_time(protocol, tmp_path, monkeypatch):
    clock, opened = SimpleNamespace(now=100.0), {}
    monkeypatch.setattr(sound, "monotonic", lambda: clock.now)

    def open_stream(**options):
        opened.update(options)
        return SimpleNamespace(samplerate=48000, latency=0.01, start=lambda: None)

    speaker = sound.Speaker(SimpleNamespace(OutputStream=open_stream))
    assert speaker.play_file(str(tmp_path / "deleted.wav"), 100.0) is None
    playback, blocks = speaker.play_file(str(tmp_path / "move.wav"), 100.11), np.ones((70, 480, 1))
    for block in blocks:
        opened["callback"](block, 480, SimpleNamespace(outputBufferDacTime=0, currentTime=0), None)
        clock.now += 0.01
    assert playback.started == pytest.approx(100.11, abs=1e-4)
    np.testing.assert_allclose(blocks.ravel()[4900:28700], note(48000)[100:-100], atol=0.002)
