"""What `clean` removed, in a session that it made."""

from hybridctl.sessions.analysis.report.parts import Section, Table
from hybridctl.sessions.analysis.report.session_analysis import SessionAnalysis
from hybridctl.sessions.common.wording import counted


def make(analysis: SessionAnalysis) -> Section | None:
    if not (record := analysis.session.metadata.get("cleaning")):
        return None
    changed = [channel for channel in record["channels"] if channel["removed_rms"]]
    text = (
        f"This is a cleaned copy of {record['source']}. {counted(len(changed), 'channel')} changed"
    )
    if changed:
        most = max(changed, key=lambda channel: channel["removed_percent"])
        text += f", most of all {most['name']} ({most['removed_percent']:.0f} % of its SD)"
    rows = [[each["name"], each["method"], f"{each['removed_percent']:.0f} %"] for each in changed]
    table = Table(
        ["Channel", "Method", "Removed, of its SD"], rows, folded_as="Each changed channel"
    )
    return Section([" ".join([f"{text}.", *record["notes"]]), *([table] if rows else [])])
