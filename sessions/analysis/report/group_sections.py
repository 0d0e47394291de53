"""The group's part of the page."""

import numpy as np

from hybridctl.processing.epochs.rhythm import percent
from hybridctl.processing.positions import flatten, position
from hybridctl.sessions.analysis.report import plots
from hybridctl.sessions.analysis.report.group import Group
from hybridctl.sessions.analysis.report.maps import draw_map
from hybridctl.sessions.analysis.report.numbers import RhythmRow, block_rows, rhythm_rows
from hybridctl.sessions.analysis.report.parts import (
    SIGNAL_NAMES,
    Effect,
    Picture,
    Section,
    Table,
    listed,
    p_value,
    signed,
)
from hybridctl.sessions.analysis.report.sections import centres, evoked, glm, muscle, rhythms
from hybridctl.sessions.common.wording import counted

_MOST_BANDS = 3


def group_sections(group: Group) -> dict[str, Section]:
    """Empty if fewer than two sessions could be pooled."""
    if len(group.sessions) < 2:
        return {}
    measured, over = group.measured, "people" if len(group.people) > 1 else "trials"
    sections = {"Who is in the group": _members(group)}
    if measured.evoked:
        colours = {k: v for each in reversed(group.sessions) for k, v in each.colours.items()}
        sections["Evoked responses"] = evoked.show(measured.evoked, group.contrasts, colours, over)
    if measured.regions:
        sections["Rhythms during the task"] = _rhythms(group, over)
    if measured.blocks:
        sections["Haemodynamic response"] = _haemodynamics(group, over)
    if measured.glm:
        sections["General linear model"] = glm.show(measured.glm, group.contrasts)
    if measured.centres:
        table = centres.table(measured.centres, {})
        sections["Centres of gravity"] = Section([table, *centres.shifts(measured.centre_shifts)])
    if measured.emg:
        sections["Muscle check"] = Section([muscle.table(measured.emg)])
    if len(sections) == 1:
        text = "No two subjects share a label and a channel, so there is nothing to average."
        sections["Who is in the group"].headlines.append(text)
    return sections


def _members(group: Group) -> Section:
    runs = counted(len(group.sessions), "session")
    headline = f"{runs} of one subject are pooled. Intervals and tests hold for that subject."
    if len(group.people) > 1:
        headline = (
            f"{runs} of {len(group.people)} subjects. Each subject's runs are pooled first, and "
            "intervals and tests are across subjects."
        )
    rows = [[name, listed([each.name for each in own])] for name, own in group.runs.items()]
    table = Table(["Subject", "Sessions"], rows)
    return Section([table], [headline, *group.notes])


def _rhythms(group: Group, over: str) -> Section:
    rows = rhythm_rows(group.measured.regions)
    main = [row for row in rows if row.label == rows[0].label][:_MOST_BANDS]
    headlines = []
    for row in main:
        effect = Effect("", "%", row.change_percent, row.low, row.high)
        headlines.append(
            f"{rhythms.power_over(row.band, row.channel)} {effect.verb} in “{row.label}”: "
            f"{effect}; t({row.df:.0f}) = {signed(row.t, 1)}, {p_value(row.p)}."
        )
    method = (
        f"Left, each subject's change, and the mean with its 95 % interval over {over}. On the "
        "maps, a black dot marks p < 0.05, corrected for the number of electrodes and bands."
    )
    picture = Picture(_draw_rhythms(group, main), " ".join(headlines), method)
    return Section([picture, rhythms.table(group.measured.regions)], headlines)


def _draw_rhythms(group: Group, main: list[RhythmRow]) -> bytes:
    label = main[0].label
    placed = [
        (row, at)
        for row in rhythm_rows(group.measured.rhythms)
        if row.label == label and (at := position(row.channel)) is not None
    ]
    maps = {row.band: [each for each in placed if each[0].band == row.band] for row in main}
    maps = {band: sites for band, sites in maps.items() if len(sites) > 1}
    figure, [[strip, *heads]] = plots.panels(1, 1 + len(maps), 3.3)
    for place, row in enumerate(main):
        key = label, row.band.capitalize(), row.channel
        own = [
            each.regions[key].found.mean for each in group.people.values() if key in each.regions
        ]
        x = place + np.linspace(-0.3, -0.1, len(own))
        strip.plot(x, percent(np.array(own)), "o", ms=4, color=plots.GREY, alpha=0.7)
        strip.plot([place + 0.1] * 2, [row.low, row.high], color=plots.INK, linewidth=2)
        strip.plot(place + 0.1, row.change_percent, "o", color=plots.INK)
    strip.axhline(0, color=plots.GREY, linewidth=0.6)
    strip.set_xticks(range(len(main)), [row.band.capitalize() for row in main])
    strip.set(title=plots.label(label), ylabel="Change in power (%)", xlim=(-0.6, len(main) - 0.5))
    limit = min(100, max([20, *(abs(row.change_percent) for row, _ in placed)]))
    for head, (band, sites) in zip(heads, maps.items(), strict=True):
        values = np.array([row.change_percent for row, _ in sites])
        clear = np.array([row.p_corrected < 0.05 for row, _ in sites])
        drawn = draw_map(head, flatten(np.array([at for _, at in sites])), values, clear, limit)
        head.set_title(band.capitalize(), loc="center")
    if maps:
        plots.colour_bar(figure, drawn, heads, "Change in power (%)")
    return plots.png(figure)


def _haemodynamics(group: Group, over: str) -> Section:
    rows, courses = block_rows(group.measured.blocks), group.measured.courses
    names = list(dict.fromkeys(row.label for row in rows))
    main = next((each.name for each in group.contrasts if each.name in names), names[0])
    shown = [row for row in rows if row.label == main]
    best = max(shown, key=lambda row: row.t if row.chromophore == "hbo" else -row.t)
    verdict = "is" if best.p_corrected < 0.05 else "could be chance. It is"
    headline = (
        f"The clearest block average of “{main}” {verdict} {SIGNAL_NAMES[best.chromophore]} at "
        f"{best.pair}: {Effect('', best.unit, best.change_um, best.low, best.high)}; "
        f"{p_value(best.p_corrected)}, corrected."
    )
    cells = {
        pair: [
            (each.times, each.found, colour)
            for name, colour in (("hbo", plots.HBO), ("hbr", plots.HBR))
            if (each := courses[main, name, pair]).times is not None
        ]
        for pair in list(dict.fromkeys(row.pair for row in shown))[: plots.MOST_CELLS]
    }
    figure, reach = plots.small_multiples(cells, 0)
    times = cells[next(iter(cells))][0][0]
    method = (
        f"HbO (red) and HbR (blue), with 95 % intervals over {over}. Cells run from "
        f"{signed(times[0], 0)} to {signed(times[-1], 0)} s, and the upright line at the onset "
        f"spans ±{reach:.2g} {best.unit}."
    )
    return Section([Picture(plots.png(figure), headline, method)], [headline])
