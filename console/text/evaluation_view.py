"""An evaluation's figures, for a person to read."""

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from hybridctl.console.text.formatting import printable
from hybridctl.sessions.common.plain_data import Json

_SOURCES = {"eeg": "EEG", "nirs": "fNIRS", "hbo": "HbO alone", "hbr": "HbR alone"}
_SOURCES |= {"both": "Both", "accel": "Accelerometer alone"}


def evaluation_view(figures: Json) -> RenderableType:
    parts = [
        _setting(figures),
        _verdict(figures),
        _by_signal(figures),
        _by_site(figures),
        _ranking(figures),
        _confusion(figures),
        _uses(figures),
    ]
    warnings = [Text(f"Warning: {printable(text)}", "yellow") for text in figures["warnings"]]
    shown = [part for part in (*parts, Group(*warnings) if warnings else None) if part is not None]
    return Group(*[each for part in shown for each in (Text(), part)][1:])


def _lines(rows: dict[str, str | None]) -> Table | None:
    table = Table.grid(padding=(0, 2))
    table.add_column(style="bold", no_wrap=True)
    for name, text in rows.items():
        if text:
            table.add_row(name, Text(printable(text)))
    return table if table.row_count else None


def _setting(figures: Json) -> Table | None:
    labels, folds = figures["labels"], figures["cross_validation"]
    leans = figures.get("leans_on")
    rest = ", ".join(labels["rest"]) or "the time between trials"
    channels = (
        ", ".join(names) if len(names) <= 10 else f"{len(names)} of {_SOURCES[signal]}"
        for signal, names in figures["channels"].items()
    )
    return _lines(
        {
            "Method": figures["method"] + (f", cross-validated in {folds}" if folds else ""),
            "Classes": f"{', '.join(labels['active'])} against {rest}",
            "Channels": "; ".join(channels),
            "Leans on": f"other people's weights at {', '.join(leans)}" if leans else None,
            "Data": "SIMULATED" if figures["simulated"] else None,
        }
    )


def _verdict(figures: Json) -> Text | None:
    if (accuracy := figures["balanced_accuracy"]) is None:
        return None
    if figures["better_than_chance"]:
        return Text(f"Balanced accuracy {accuracy:.0%}: better than chance", "bold green")
    return Text(f"Balanced accuracy {accuracy:.0%}: NO BETTER THAN CHANCE", "bold red")


def _table(*headings: str) -> Table:
    table = Table(box=None, pad_edge=False)
    for place, heading in enumerate(headings):
        table.add_column(Text(printable(heading)), justify="right" if place else "left")
    return table


def _by_signal(figures: Json) -> Table | None:
    table = _table("Signal", "Accuracy", "95 % interval", "Chance limit", "AUC", "F1")
    for source, each in figures["signals"].items():
        if each["balanced_accuracy"] is not None:
            low, high = each["interval"]
            shares = (
                f"{each['balanced_accuracy']:.0%}",
                f"{low:.0%} to {high:.0%}",
                f"{each['chance_limit']:.0%}",
            )
            table.add_row(_SOURCES[source], *shares, f"{each['auc']:.2f}", f"{each['f1']:.2f}")
    return table if table.row_count else None


def _by_site(figures: Json) -> Table | None:
    sites = figures.get("sites", [])
    sources = [s for s in ("eeg", "nirs", "both") if any(site[s] is not None for site in sites)]
    table = _table("Site", *(_SOURCES[source] for source in sources))
    for site in sites:
        name = " + ".join(filter(None, [site["electrode"], site["pair"]]))
        table.add_row(Text(printable(name)), *(_filled("{:.0%}", site[s]) for s in sources))
    return table if table.row_count else None


def _ranking(figures: Json) -> Table | None:
    table = _table("Statistic", "Importance")
    for each in figures.get("ranking", []):
        table.add_row(each["statistic"], f"{each['importance']:.0%}")
    return table if table.row_count else None


def _confusion(figures: Json) -> Table | None:
    table = _table("Trials", *(f"called {name}" for name in figures["classes"]))
    for name, counts in zip(figures["classes"], figures["confusion"], strict=True):
        if any(counts):
            table.add_row(Text(printable(name)), *map(str, counts))
    return table if table.row_count else None


def _uses(figures: Json) -> Table | None:
    switch, alarm = figures["switch"], figures["alarm"]
    waits = {
        "to detect": alarm["time_to_detect_s"],
        "between false alarms": alarm["between_false_alarms_s"],
    }
    expected = ", ".join(f"{_duration(s)} {what}" for what, s in waits.items() if s is not None)
    transfer = [
        _filled("{:.2f} bits a trial", figures["bits_per_trial"]),
        _filled("{:.1f} bits a minute", figures["bits_per_min"]),
    ]
    firing = [
        _filled(f"hit {{:.0%}} of {switch['movements']} movements", switch["hit_rate"]),
        _filled("{:.1f} s after onset", switch["median_delay_s"]),
        _filled("{:.1f} false firings a minute", switch["false_per_min"]),
    ]
    is_switch = figures["method"] != "workload"
    return _lines(
        {
            "Information": ", ".join(filter(None, transfer)),
            "Self-paced": ", ".join(filter(None, firing)),
            "Alarm rule": f"{expected}, if errors are independent"
            if expected and is_switch
            else None,
        }
    )


def _filled(template: str, value: float | None) -> str:
    return "" if value is None else template.format(value)


def _duration(seconds: float) -> str:
    if seconds >= 100 * 3600:
        return "over 100 h"
    if seconds >= 5400:
        return f"{seconds / 3600:.1f} h"
    return f"{seconds / 60:.1f} min" if seconds >= 90 else f"{seconds:.0f} s"
