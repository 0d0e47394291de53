"""What `--overwrite` may and may not replace."""

import shutil

import pytest

from hybridctl import InputError
from hybridctl.sessions.common.outputs import new_file
from support import ROOT

SESSION = ROOT / "tests/compatibility/format-1/session.h5"


@pytest.mark.parametrize(
    "line",
    [
        f"train {SESSION}",
        f"report {SESSION}",
        f"export {SESSION} --to edf",
        f"export {SESSION} --to snirf",
        "protocols copy motor",
        "doctor",
    ],
    ids=lambda line: line.replace(str(SESSION), ""),
)
def test_only_a_session_replaces_a_session(hybridctl, tmp_path, line):
    other = shutil.copy(SESSION, tmp_path / "other.h5")
    assert "is a session" in hybridctl.refuses(f"{line} -o other.h5 --overwrite")
    assert other.read_bytes() == SESSION.read_bytes()


def test_nothing_replaces_a_journal(tmp_path):
    (journal := tmp_path / "s.h5.journal").write_text("an hour")
    with pytest.raises(InputError), new_file(journal, overwrite=True, for_session=True) as partial:
        partial.write_text("something else")
    assert journal.read_text() == "an hour"
