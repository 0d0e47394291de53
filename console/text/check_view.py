"""The result of `check`, as tables with advice."""

import sys
import textwrap
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich import box
from rich.table import Table
from rich.text import Text

from hybridctl.console.text.formatting import printable
from hybridctl.console.text.loss import NO_COUNTER
from hybridctl.console.text.output import rich_console
from hybridctl.console.text.status import BATTERY
from hybridctl.sessions.analysis.quality.advice import cap_advice
from hybridctl.sessions.common.wording import counted
from hybridctl.sessions.doctor.quick_check import CheckResult
from hybridctl.sessions.ipc.snapshots import ChannelQuality, DeviceCheck

_STYLES = {"bad": "bold red", "unknown": "cyan", "fair": "yellow", "good": "green"}  # worst first
_ELECTRODE_COLUMNS = [
    ("Impedance", "impedance_kohm", "{} kΩ"),
    ("Signal", "rms_uv", "{} µV"),
    ("Mains", "mains_uv", "{} µV"),
    ("Muscle", "muscle_uv", "{} µV"),
    ("Drift", "drift_uv_per_s", "{:.0f} µV/s"),
]
_PAIR_COLUMNS = [
    ("Coupling", "coupling", "{:z.2f}"),
    ("Peak power", "peak_power", "{:.2f}"),
    ("Light", "light_mv", "{} mV"),
    ("Of range", "light_percent", "{:.0f} %"),
    ("Variation", "variation_percent", "{:.2f} %"),
]
_INDENT = 9
_NOTHING_TO_JUDGE = (
    "This source has no electrodes or optode pairs to judge. If it holds EEG whose unit its "
    "file does not state, import the file with --unit uV."
)
_WORTH_A_NOTE_S = 1.0
_IN_ASCII = str.maketrans({"Ω": "Ohm", "µ": "u"})


@contextmanager
def waiting(seconds: float) -> Iterator[Callable[[float], None]]:
    """On a terminal, show how far the check is."""
    console = rich_console(stderr=True)
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    with console.status("Connecting", spinner="line") as status:
        yield lambda done: status.update(
            f"Measuring, {max(0, seconds - done):.0f} s left. Keep still." if done else "Connecting"
        )


def show_check(result: CheckResult) -> None:
    console, channels = rich_console(), result.channels
    in_ascii = console.options.ascii_only
    electrodes = [channel for channel in channels if channel.kind != "nirs"]
    pairs = [channel for channel in channels if channel.kind == "nirs"]
    for title, rows, columns in [
        ("Electrode", electrodes, _ELECTRODE_COLUMNS),
        ("Pair", pairs, _PAIR_COLUMNS),
    ]:
        if rows:
            console.print(_table(title, rows, columns, in_ascii))
            console.print()
    advice = [*_link_advice(result.report.devices), *_advice(result)]
    for verdict, text in advice:
        lines = textwrap.wrap(text, max(20, console.width - _INDENT), break_on_hyphens=False)
        label = Text(verdict.ljust(_INDENT), _STYLES.get(verdict, "dim"))
        console.print(Text.assemble(label, ("\n" + " " * _INDENT).join(lines)), soft_wrap=True)
    if advice:
        console.print()
    if electrodes and all(channel.impedance_kohm is None for channel in electrodes):
        console.print("No impedance could be measured on this source.", style="dim")
    console.print(_summary(result))


def _table(
    title: str, rows: list[ChannelQuality], columns: list[tuple[str, str, str]], in_ascii: bool
) -> Table:
    """A figure that no channel has, such as the light of a file in unknown units, is left out."""
    columns = [c for c in columns if any(getattr(row, c[1]) is not None for row in rows)]
    table = Table(
        box=box.HORIZONTALS if in_ascii else box.SIMPLE_HEAD,
        show_edge=False,
        pad_edge=False,
        padding=(0, 1, 0, 0),
    )
    table.add_column(title, style="bold", min_width=9, overflow="fold")
    table.add_column("Verdict", min_width=7)
    for heading, _, _ in columns:
        table.add_column(heading, justify="right", min_width=10, overflow="fold")
    for row in rows:
        figures = [_cell(getattr(row, key), form, in_ascii) for _, key, form in columns]
        verdict = Text(row.verdict, _STYLES[row.verdict])
        table.add_row(Text(printable(row.name)), verdict, *figures)
    return table


def _cell(value: float | None, form: str, in_ascii: bool) -> Text:
    """A form with no format of its own gets one decimal, or none from 100 up."""
    if value is None:
        return Text("?", "dim")
    form = form.replace("{}", "{:.1f}" if abs(value) < 100 else "{:.0f}")
    return Text((form.translate(_IN_ASCII) if in_ascii else form).format(value))


def _link_advice(devices: list[DeviceCheck]) -> Iterator[tuple[str, str]]:
    for number, device in enumerate(devices, 1):
        name, lost = f"Device {number} ({printable(device.device)})", device.samples_lost
        if device.dropped_out:
            yield "bad", f"{name} dropped out. Check its power and range, and check again."
        elif lost:
            share = 100 * lost / (lost + device.samples_received)
            about = "about " if device.lost_is_estimate else ""
            loss = f"{about}{counted(lost, 'sample')} ({share:.2g} %)"
            yield "note", f"{name} lost {loss}. Move it nearer to the computer."
        elif not device.has_counter:
            yield "note", f"{name}: its loss is unknown. It has {NO_COUNTER}."
        if device.battery != "unknown":
            yield "note", f"{name}: its battery is {BATTERY[device.battery].lower()}. Charge it."


def _advice(result: CheckResult) -> Iterator[tuple[str, str]]:
    """Worst first, each with its verdict. Channels that have one cause share a line."""
    for advice in cap_advice(result.channels, most_names=len(result.channels)):
        yield advice.verdict, printable(advice.text)
    report = result.report
    if report.muscle_s >= _WORTH_A_NOTE_S:
        yield "note", f"Muscle bursts for {report.muscle_s:.1f} s. Ask them to relax their jaw."
    if report.moving_s >= _WORTH_A_NOTE_S:
        yield "note", f"The head moved for {report.moving_s:.1f} s. Ask them to keep still."


def _summary(result: CheckResult) -> Text:
    counts = Counter[str](channel.verdict for channel in result.channels)
    if not counts:
        return Text(_NOTHING_TO_JUDGE, _STYLES["bad"])
    parts = [Text(f"{counts[v]} {v}", _STYLES[v]) for v in _STYLES if counts[v]]
    source = "simulated signal" if result.simulated else "signal"
    if absent := sum(device.dropped_out for device in result.report.devices):
        parts.insert(0, Text(f"{counted(absent, 'device')} dropped out", _STYLES["bad"]))
    return Text(", ").join(parts) + Text(f" in {round(result.report.seconds, 1):g} s of {source}.")
