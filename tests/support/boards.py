"""Boards behind BrainFlow's own descriptions, on a clock that the test moves.

Each numbers and stamps its rows as the source of BrainFlow's driver for it does. The first input
carries each sample's true number, so that a test can check every index and time.
"""

from types import SimpleNamespace

import numpy as np
from brainflow import board_shim

from hybridctl.devices.base.sample_packets import SampleCodec
from hybridctl.devices.brainflow import device as driver
from hybridctl.devices.timing.timeline import DeviceTimeline

UNIX = 1.8e9


def packets_of(size, number):
    return lambda k: (k // size, number(k // size))


def ganglion_2(k):
    """Firmware 2: one whole sample as packet 0, then 101 to 200 with two each."""
    lap, packet = k // 201, (k % 201 + 1) // 2
    return lap * 101 + packet, np.where(packet, packet + 100, 0)


# From each sample's number to its packet, and to the value in the package-number row.
NUMBERING = {
    "cyton": packets_of(1, lambda n: n % 256),
    "cyton-daisy": packets_of(1, lambda n: 2 * n % 256),
    "muse-2": packets_of(12, lambda n: (n + 65_300) % 65_536),
    "ganglion-native": packets_of(2, lambda n: n % 100),
    "ganglion": ganglion_2,
    "unicorn": packets_of(1, lambda n: n + 1),
    "crown": packets_of(1, lambda n: n % 256),
    "ant-neuro-ee-411": packets_of(1, lambda n: n + 70_000),
    "freeeeg32": packets_of(1, lambda n: n % 256),
    "enophone": packets_of(1, lambda n: 0 * n),
}


class Board:
    """`rows` (samples, rows) and `arrivals` may be changed before `record`."""

    def __init__(self, name, seconds=30, rate=None, loss=0.0, stall=(0, 0), clock_ahead_s=None):
        self.name, self.seconds = name, seconds
        about = board_shim.BoardShim.get_board_descr(driver.find_board(name).number)
        self.about, self.rate = about, rate or about["sampling_rate"]
        rng, sent = np.random.default_rng(1), np.arange(round(seconds * self.rate))
        packet, number = NUMBERING[name](sent)
        self.made = 0.1 + sent / self.rate / 1.0002
        done = self.made[np.searchsorted(packet, packet, "right") - 1]
        arrivals = done + rng.exponential(0.006, packet[-1] + 1)[packet]
        arrivals[(done >= stall[0]) & (done < stall[1])] = stall[1]
        kept = (rng.random(packet[-1] + 1) >= loss)[packet] | (packet == 0) | (packet == packet[-1])
        self.kept, self.arrivals = sent[kept], np.maximum.accumulate(arrivals[kept])
        stamps = self.arrivals
        if name.startswith("muse"):  # spread between one packet's arrival and the next's
            ends = np.flatnonzero(np.diff(packet[kept], append=-1))
            stamps = np.interp(np.arange(len(stamps)), ends, stamps[ends])
        if clock_ahead_s is not None:
            stamps = self.made[kept] + clock_ahead_s
        self.rows = np.zeros((len(stamps), about["num_rows"]))
        self.rows[:, about["eeg_channels"]] = rng.normal(0, 20, (len(stamps), 1))
        self.rows[:, about["eeg_channels"][0]] = self.kept
        self.rows[:, about["package_num_channel"]] = number[kept]
        self.rows[:, about["timestamp_channel"]] = UNIX + stamps

    def record(self, monkeypatch, options="", layout=None):
        """Run the driver, and time its packets with hindsight, as a session does."""
        now, taken, commands = [0.0], [0], []

        def wait(seconds):
            now[0] += seconds

        def waiting(preset):
            end = taken[0] if preset else np.searchsorted(self.arrivals, now[0], "right")
            return self.rows[taken[0] : end].T

        def take(_, preset):
            rows = waiting(preset)
            taken[0] += rows.shape[1]
            return rows

        session = dict.fromkeys(
            ["prepare_session", "start_stream", "release_session"], lambda *_: None
        ) | {
            "config_board": lambda _, command: commands.append(command),
            "get_board_sampling_rate": lambda *_: self.rate,
            "get_board_data_count": lambda _, preset: waiting(preset).shape[1],
            "get_current_board_data": lambda _, count, preset: waiting(preset)[:, -count:],
            "get_board_data": take,
        }
        for name, method in session.items():
            monkeypatch.setattr(board_shim.BoardShim, name, method)
        monkeypatch.setattr(driver, "time", SimpleNamespace(sleep=wait))
        monkeypatch.setattr(driver, "monotonic", lambda: now[0])
        monkeypatch.setattr(driver, "unix_time", lambda: UNIX + now[0])
        spec = f"brainflow:{self.name}:port{options}"
        device = driver.BoardDevice(spec, 0, driver.monotonic, layout)
        device._port = ""
        device._connect()
        while now[0] < self.arrivals[-1]:
            wait(0.0203)
            device._pull()
        device._disconnect()
        return recorded(device.describe(), device._take(), commands=commands)


def recorded(description, packets, **more):
    decoded, timeline = SampleCodec(description).feed(packets), DeviceTimeline(description)
    for block in decoded.blocks:
        timeline.observe(block)
    eeg = [block for block in decoded.blocks if block.stream.kind == "eeg"]
    return SimpleNamespace(
        streams={stream.name: stream for stream in description.streams},
        blocks=decoded.blocks,
        index=np.concatenate([[], *(block.index for block in eeg)]),
        time=np.concatenate([[], *map(timeline.times, eeg)]),
        estimated=any(block.restarted for block in eeg),
        events=[timeline.place(event) for event in decoded.events],
        warnings=" ".join(note["text"] for _, note in decoded.notes if note["note"] == "warning"),
        **more,
    )
