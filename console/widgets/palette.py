"""The console's styles. Only the terminal's own 16 colours, so that its theme holds.

Colour never carries a meaning alone: each verdict also has a word and a sign.
"""

PLAIN = ""
STRONG = "bold"
MUTED = "dim"
ACCENT = "cyan"
HEADING = "bold cyan"
SELECTED = "bold reverse cyan"
GOOD = "green"
FAIR = "yellow"
BAD = "bold red"
ALARM = "bold reverse red"
WARNING = "bold reverse yellow"
OXY = "red"
DEOXY = "bright_blue"
SOURCE = "magenta"
DETECTOR = "bright_blue"
OXY_AND_DEOXY = "magenta"  # where their lines share a cell
MARKER = "magenta"

VERDICT_STYLES = {"good": GOOD, "fair": FAIR, "bad": BAD, "unknown": MUTED}
VERDICT_SIGNS = {"good": "✓", "fair": "!", "bad": "✗", "unknown": "?"}
LEVEL_STYLES = {"info": PLAIN, "warning": WARNING, "alarm": ALARM}
