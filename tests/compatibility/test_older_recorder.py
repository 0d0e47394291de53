"""An upgrade in the middle of a recording leaves the recording in reach."""

import subprocess

import pytest

from benchmarks.released import unpack_release
from hybridctl import open_session
from hybridctl.sessions.ipc.wire import OtherVersion, unpack_message
from support import skip
from support.modules import running_recorders
from support.screens import open_console


async def test_the_released_recorder_is_watched_marked_and_stopped(hybridctl, tmp_path):
    try:
        released = hybridctl.environment | unpack_release(tmp_path / "released")
    except (OSError, subprocess.CalledProcessError):
        skip("the released version is not in this checkout's history")
    hybridctl.ok(
        "record -d sim --montage motor-left --protocol motor --detach -o s.h5", env=released
    )
    assert hybridctl.json("status")["recorders"][0]["recording"]["trials"] == 24
    (client,) = running_recorders()
    async with open_console(client=client, tab="Live") as console:
        await console.shows("● REC", "C3", "-60 s")
        await console.press("4")
        await console.shows("of 24")
    hybridctl.ok("mark upgraded")
    hybridctl.ok("stop")
    with open_session(tmp_path / "s.h5") as session:
        assert "upgraded" in [event.label for event in session.events]


def test_a_message_that_cannot_be_understood_names_the_cause():
    with pytest.raises(OtherVersion, match="another version of hybridctl"):
        unpack_message(b'{"type": "snapshot", "status": "recording"}')
