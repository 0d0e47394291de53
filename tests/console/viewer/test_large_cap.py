"""The console on real recordings, with up to 128 electrodes and 51 pairs."""

import re

import pytest

from benchmarks.large_cap import SITES_64
from hybridctl.console.viewer.head_map import paint_head
from hybridctl.console.viewer.signal_panels import ShownChannels, paint_haemoglobin, paint_traces
from hybridctl.console.widgets import scales
from hybridctl.console.widgets.canvas import Canvas
from hybridctl.processing.positions import flatten, position, site_names
from hybridctl.sessions.ipc.activities import SignalsOptions
from hybridctl.sessions.ipc.snapshots import (
    ChannelQuality,
    HaemoglobinRow,
    SignalsSnapshot,
    TraceRow,
)
from support.bench import Bench
from support.real_cap import BenchClient, large_cap
from support.screens import open_console

pytestmark = pytest.mark.usefixtures("plain_surroundings")


def lines(canvas):
    return [canvas.strip(y).text for y in range(canvas.height)]


def inked(canvas, column):
    return [y for y, line in enumerate(lines(canvas)) if "⠀" < line[column] <= "⣿"]


async def test_every_tab_and_view_of_a_large_cap(data):
    with Bench(large_cap(data), SignalsOptions()) as bench:
        bench.run(12)
        async with open_console(client=BenchClient(bench)) as console:
            await console.shows("FC5, P4: flat", "✗FC5", "✗P4")
            await console.press("right")
            await console.shows("S2-D18: bad", "✗S6-D5", "S12", "D16", "at 830 nm")
            await console.press("1")
            await console.shows("160.0 Hz", "64 channels", "51 pairs")
            await console.press("4", "down", "enter")
            await console.until(lambda: re.search(r"motor +13 min", console.text))
            await console.press("escape", "3", "up", "right")
            await console.shows("EEG 61–64 of 64", "Iz", "HbR 4–6 of 51", "Ref as recorded")
            await console.press("down", "r", "f", "minus")
            await console.shows("EEG 1–4 of 64", "Ref average", "Filter 8–13 Hz", "a Auto")
            await console.click("Maps")
            await console.shows("Alpha power", "▲ S", "▼ S", "▒")
            await console.click("Aux")
            await console.shows("aux1", "aux8", "0.03")
            for _ in range(7):
                await console.press("z")
                for size in (1, 1), (9, 4), (40, 12), (110, 29), (160, 42):
                    console.app.tab.paint(canvas := Canvas(*size))
                    assert {len(line) for line in lines(canvas)} == {size[0]}


@pytest.mark.parametrize("placed", [True, False])
@pytest.mark.parametrize("size", [(51, 14), (76, 22)])
def test_a_map_of_128_electrodes_shows_each_and_names_the_bad_and_the_chosen(size, placed):
    halves = [name for name in site_names() if name.endswith("h") and len(name) == 5]
    names, bad = [*SITES_64, *halves[:64]], {"C3", "C1", "FC3", "O2", "T10", halves[20]}
    channels = [
        ChannelQuality(
            name, "eeg", 0, "bad" if name in bad else "good", None, "",
            flatten(position(name)).tolist() if placed else None, [],
        )
        for name in names
    ]  # fmt: skip
    paint_head(canvas := Canvas(*size), channels, "Cz", print)
    text = "\n".join(lines(canvas))
    assert set(re.findall(r"✗(\w+)", text)) == bad
    assert "✓Cz" in text
    assert (len(names), text.count("✓")) == (128, 122)


def test_traces_share_a_scale_that_a_blink_crosses_and_a_wild_trace_leaves():
    def row(name, uv, blink=0.0):
        wave = [uv * (-1) ** x + blink * (x // 2 == 20) for x in range(80)]
        return TraceRow(name, "eeg", wave, wave)

    rows = [row("F3", 18), row("Fp1", 18, blink=150), row("C3", 18), row("T7", 450)]
    shown = ShownChannels([each.name for each in rows], {}, 4)
    paint_traces(
        canvas := Canvas(50, 14), SignalsSnapshot(60, 3, "", False, traces=rows), shown, None
    )
    assert "auto ±30 µV" in lines(canvas)[0]
    assert "±500" in lines(canvas)[12]
    assert lines(canvas)[1][28] != lines(canvas)[1][24]  # the blink reaches the top of F3's rows


def test_haemoglobin_is_drawn_on_its_own_side_of_zero():
    row = HaemoglobinRow("S1-D1", False, [0.8] * 20, [-0.8] * 10 + [None] * 10)
    signals = SignalsSnapshot(60, 3, "", False, haemoglobin=[row])
    paint_haemoglobin(canvas := Canvas(60, 10), signals, ShownChannels(["S1-D1"], {}, 1), 1.0)
    assert inked(canvas, 15) == [1, 5, 8]  # HbO, zero and HbR
    assert inked(canvas, 45) == [1, 5]


def test_a_scale_outlasts_a_jolt_and_follows_a_lasting_change(monkeypatch):
    fitted, seen = scales.AutoScale(), []
    for second, size in enumerate([28, 33, 300, 25, 300, 300, 300]):
        monkeypatch.setattr(scales, "monotonic", lambda second=second: second)
        seen.append(fitted.fit("EEG", size))
    assert seen == [30, 30, 30, 30, 30, 300, 300]
