"""A subject's row in a BIDS dataset's table of participants."""

from hybridctl.sessions.formats.exporters.files import cell
from hybridctl.sessions.formats.exporters.job import Job

_OLDEST_SHOWN = 89  # BIDS asks for this limit, because a greater age can identify a person

COLUMNS = {
    "age": {
        "Description": f"The first age exported. One over {_OLDEST_SHOWN} is lowered to that.",
        "Units": "year",
    },
    "handedness": {
        "Description": "The preferred hand, as the operator gave it.",
        "Levels": {hand: hand.capitalize() for hand in ("right", "left", "ambidextrous")},
    },
    "note": {"Description": "The operator's note on the participant."},
}


def participant_row(job: Job, participant_id: str) -> dict[str, str]:
    """Only the columns of which something is known."""
    details = job.study.subject
    if details.note:
        job.note("participants.tsv has notes on subjects. Read them before you share the dataset.")
    known = {
        "age": None if details.age is None else min(details.age, _OLDEST_SHOWN),
        "handedness": details.handedness,
        # Readers of the table differ on what a double quote means.
        "note": details.note and details.note.replace('"', "'"),
    }
    row = {column: cell(value) for column, value in known.items() if value is not None}
    return {"participant_id": participant_id} | row
