"""Windows' named pipes, imitated: WaitNamedPipe finds one free, taken or absent."""

import runpy
import sys
from types import SimpleNamespace

import pytest

from hybridctl.sessions.ipc import endpoints

FILE_NOT_FOUND, SEM_TIMEOUT = 2, 121
ADDRESS = r"\\.\pipe\hybridctl-7-00"


@pytest.mark.parametrize(
    ("winerror", "listens"), [(None, True), (SEM_TIMEOUT, True), (FILE_NOT_FOUND, False)]
)
def test_a_pipe_is_asked_without_listing_or_opening_it(monkeypatch, winerror, listens):
    asked = []

    def wait_named_pipe(address, _):
        asked.append(address)
        if winerror:
            error = OSError()
            error.winerror = winerror
            raise error

    winapi = SimpleNamespace(WaitNamedPipe=wait_named_pipe, ERROR_SEM_TIMEOUT=SEM_TIMEOUT)
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "_winapi", winapi)
        patch.setattr(sys, "platform", "win32")
        on_windows = runpy.run_path(endpoints.__file__)
    assert (on_windows["is_listening"](ADDRESS), asked) == (listens, [ADDRESS])
