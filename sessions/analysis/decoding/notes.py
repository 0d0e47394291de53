"""What a reader must know before believing an evaluation's figures."""

from collections import Counter
from collections.abc import Iterable, Sequence

from hybridctl.processing.decoders.guards import Hold
from hybridctl.sessions.analysis.decoding.figures import Outcome
from hybridctl.sessions.common.plain_data import Json

_MOSTLY_HELD = 0.2


def warnings_on(figures: Json, outcomes: Sequence[Outcome]) -> list[str]:
    notes = []
    accuracy, accel = figures["balanced_accuracy"], figures["signals"].get("accel")
    if accuracy is None:
        notes.append("There is no balanced accuracy, since that needs trials of every class.")
    elif not figures["better_than_chance"]:
        notes.append(
            f"This is no better than chance: guessing could reach {figures['chance_limit']:.0%} "
            "on so many trials. Check the cap, and record more trials."
        )
    if accel and accel["better_than_chance"]:
        notes.append(
            f"The accelerometer alone scores {accel['balanced_accuracy']:.0%}, so head movement "
            "could explain this result."
        )
    decided = [each for outcome in outcomes for each in outcome.decided]
    for hold, count in _commonest(each.verdict.held for each in decided):
        notes.append(f"Fire was held in {count} of {len(decided)} trials: {hold}.")
    for why, count in _commonest(each.verdict.without for each in decided):
        notes.append(f"{count} of {len(decided)} trials were decided without {why}.")
    holds = sum((outcome.holds for outcome in outcomes), Counter())
    notes += [
        f"The self-paced switch held fire {count / holds.total():.0%} of the time: {hold}."
        for hold, count in holds.items()
        if hold and count > _MOSTLY_HELD * holds.total()
    ]
    if _overlapping(outcomes):
        notes.append(
            "The method reads on into the next trial. Where the order of trials can be foreseen, "
            "that gives the answer away."
        )
    return notes


def _commonest(reasons: Iterable[Hold | None]) -> list[tuple[Hold, int]]:
    return Counter(filter(None, reasons)).most_common(3)


def _overlapping(outcomes: Sequence[Outcome]) -> bool:
    overlaps = [
        earlier.time > later.trial.onset + 0.25
        for outcome in outcomes
        for earlier, later in zip(outcome.decided, outcome.decided[1:], strict=False)
    ]
    return sum(overlaps) > len(overlaps) / 4
