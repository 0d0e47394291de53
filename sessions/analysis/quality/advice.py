"""What to fix on a whole cap: each cause once, however many channels it spoils."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from hybridctl.processing.errors import first_few
from hybridctl.processing.quality.verdicts import Verdict
from hybridctl.sessions.ipc.snapshots import ChannelQuality

WORST_FIRST: tuple[Verdict, ...] = ("bad", "fair", "unknown", "good")

_NOT_OF_CONTACT = ("no data", "missing", "unit", "muscle")  # no reseating cures these
_FEWEST_ELECTRODES = 3  # fewer can be poor together by chance
_FEWEST_PAIRS_OF_A_CAP = 4
_NEARLY_ALL = 0.9
_MOST_NAMES = 6


@dataclass(frozen=True)
class Advice:
    verdict: Verdict
    text: str
    channels: tuple[str, ...]  # all that it is about
    part: str | None = None  # their common cause: an optode's name, "reference", "ground" or "cap"


def cap_advice(channels: Sequence[ChannelQuality], most_names: int = _MOST_NAMES) -> list[Advice]:
    """The worst first, and among equals the common causes. Each poor channel is in one or more."""
    by_device: dict[tuple[int, bool], list[ChannelQuality]] = defaultdict(list)
    for channel in channels:
        if channel.kind in ("eeg", "nirs"):
            by_device[channel.device, channel.kind == "nirs"].append(channel)
    sorts = Counter(optical for _, optical in by_device)
    found: list[Advice] = []
    explained: set[tuple[int, str]] = set()
    for (device, optical), group in by_device.items():
        whose = f" of device {device + 1}" if sorts[optical] > 1 else ""
        for advice in _optodes(group, whose) if optical else _reference(group, whose):
            found.append(advice)
            # A channel that is worse than its neighbours has a fault of its own as well.
            own = [c.name for c in group if c.verdict == "bad" and advice.verdict != "bad"]
            explained |= {(device, name) for name in advice.channels if name not in own}
    alike: dict[tuple[Verdict, str], list[str]] = defaultdict(list)
    for channel in channels:
        if channel.advice and (channel.device, channel.name) not in explained:
            alike[channel.verdict, channel.advice.removeprefix(f"{channel.name}: ")].append(
                channel.name
            )
    for (verdict, text), names in alike.items():
        found.append(Advice(verdict, f"{_listed(names, most_names)}: {text}", tuple(names)))
    return sorted(found, key=lambda advice: WORST_FIRST.index(advice.verdict))


def _reference(electrodes: list[ChannelQuality], whose: str) -> Iterator[Advice]:
    poor = [channel for channel in electrodes if _is_poor(channel)]
    if len(poor) < max(_FEWEST_ELECTRODES, _NEARLY_ALL * len(electrodes)):
        return
    usual = _usual(poor)
    part, other = ("ground", "reference") if usual.code == "mains" else ("reference", "ground")
    text = (
        f"Check the {part} electrode{whose}, then the {other}: "
        f"{_share(poor, electrodes)} electrodes are poor ({usual.problem})."
    )
    yield Advice(usual.verdict, text, tuple(channel.name for channel in poor), part)


def _optodes(pairs: list[ChannelQuality], whose: str) -> Iterator[Advice]:
    """The optode that explains most comes first, and explains those pairs for good."""
    poor = [pair for pair in pairs if _is_poor(pair)]
    if len(poor) >= max(_FEWEST_PAIRS_OF_A_CAP, _NEARLY_ALL * len(pairs)):
        usual = _usual(poor)
        text = f"{_share(poor, pairs).capitalize()} pairs{whose}: {usual.problem}. {usual.remedy}"
        yield Advice(usual.verdict, text, tuple(pair.name for pair in poor), "cap")
        pairs = [pair for pair in pairs if usual.verdict != "bad"]
        yield from _named_optodes(pairs, "bad", set())
        return
    explained: set[str] = set()
    yield from _named_optodes(pairs, "bad", explained)
    yield from _named_optodes(pairs, "fair", explained)


def _named_optodes(
    pairs: list[ChannelQuality], best: Verdict, explained: set[str]
) -> Iterator[Advice]:
    """Optodes none of whose pairs is better than `best`. Adds those pairs to `explained`."""
    of_optode: dict[str, list[ChannelQuality]] = defaultdict(list)
    for pair in pairs:
        for optode in pair.name.split("-", 1):
            of_optode[optode].append(pair)
    suspects = {
        optode: its
        for optode, its in of_optode.items()
        if all(_is_poor(pair) and pair.verdict in ("bad", best) for pair in its)
    }

    def unexplained(optode: str) -> int:
        return sum(pair.name not in explained for pair in suspects[optode])

    while suspects and unexplained(optode := max(suspects, key=unexplained)) >= 2:
        its = suspects.pop(optode)
        explained |= {pair.name for pair in its}
        usual = _usual(its)
        role = "Source" if its[0].name.startswith(f"{optode}-") else "Detector"
        alike = all(pair.problem == usual.problem for pair in its)
        count = "both its pairs" if len(its) == 2 else f"all {len(its)} of its pairs"
        problem = f"{usual.problem} in {count}" if alike else f"{count} are poor ({usual.problem})"
        remedy = usual.remedy.replace("both optodes touch the scalp and are lit", "it is seated")
        remedy = remedy.replace("both optodes", "it").replace("the optodes", "it")
        names = tuple(pair.name for pair in its)
        yield Advice(usual.verdict, f"{role} {optode}: {problem}. {remedy}", names, optode)


def _is_poor(channel: ChannelQuality) -> bool:
    return channel.verdict in ("bad", "fair") and channel.code not in _NOT_OF_CONTACT


def _usual(channels: list[ChannelQuality]) -> ChannelQuality:
    """One with the commonest finding, and among equals the worst."""
    counts = Counter((channel.verdict, channel.problem) for channel in channels)
    return max(channels, key=lambda c: (counts[c.verdict, c.problem], c.verdict == "bad"))


def _share(some: Sequence[object], whole: Sequence[object]) -> str:
    return f"all {len(whole)}" if len(some) == len(whole) else f"{len(some)} of {len(whole)}"


def _listed(names: list[str], most: int) -> str:
    """A last name takes no more room than "and 1 more"."""
    return first_few(names, most + 1 if len(names) == most + 1 else most)
