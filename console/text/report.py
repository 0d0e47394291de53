"""A report's verdicts and findings, as lines."""

from textwrap import TextWrapper
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hybridctl.sessions.analysis.report.page import Report


def report_lines(report: "Report", width: int) -> list[str]:
    def points(mark: str, texts: list[str]) -> list[str]:
        wrapper = TextWrapper(width, initial_indent=f"  {mark} ", subsequent_indent="    ")
        return [line for text in texts for line in wrapper.wrap(text)]

    lines = []
    for each in report.analyses:
        lines.append(f"{each.name}{' (simulated)' if each.simulated else ''}: {each.verdict}")
        lines += points("!", [concern.text for concern in each.concerns])
        lines += points("-", [*each.assurances, *filter(None, [each.choice]), *each.headlines])
    if report.comparison and report.comparison.headlines and not report.group_headlines:
        lines += ["Side by side", *points("-", report.comparison.headlines)]
    if report.group and report.group_headlines:
        lines.append(f"The group{' (simulated)' if report.group.simulated else ''}")
        lines += points("-", report.group_headlines)
    for path, why in report.skipped.items():
        lines += [f"{path.name}: skipped", *points("!", [why])]
    return lines
