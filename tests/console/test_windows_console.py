"""A Windows console's keys, encodings and arguments, imitated."""

import errno
import io
import signal
import sys
from types import SimpleNamespace

import pytest

from hybridctl.console.commands import wildcards
from hybridctl.console.participant import headless, keys
from hybridctl.console.text import output, streams
from support import wait_until


class UnicodeConsole(io.RawIOBase):
    """Like Python's lowest layer there, it takes UTF-8, though not always all that it is given."""

    shown = b""

    def writable(self):
        return True

    def write(self, data):
        self.shown += bytes(data[:5])
        return len(data[:5])


def test_a_frame_goes_through_the_layer_that_knows_unicode():
    console = UnicodeConsole()  # it has no descriptor, to which bytes could be written
    streams.write_now(io.TextIOWrapper(io.BufferedWriter(console), "utf-8"), "▀▄█ Hände")
    assert console.shown.decode() == "▀▄█ Hände"


@pytest.mark.parametrize(
    ("chosen", "printed"), [("", "5 kΩ 李".encode()), ("cp1252", rb"5 k\u03a9")]
)
def test_redirected_output_is_utf8_unless_the_user_chose(monkeypatch, chosen, printed):
    monkeypatch.setattr(streams, "WINDOWS", True)
    monkeypatch.setenv("PYTHONIOENCODING", chosen)
    for name in "stdout", "stderr":
        monkeypatch.setattr(sys, name, io.TextIOWrapper(io.BytesIO(), "cp1252"))
    streams.prepare_streams()
    output.result("5 kΩ 李")
    assert sys.stdout.buffer.getvalue().startswith(printed)


def test_a_reader_that_has_left_is_no_error(monkeypatch):
    def write(_):
        raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(streams, "WINDOWS", True)
    monkeypatch.setattr(sys, "stdout", SimpleNamespace(write=write))
    with pytest.raises(BrokenPipeError):
        output.result("a row")


def test_keys_have_the_same_names_as_elsewhere(monkeypatch):
    """Codes as Microsoft documents `_getch`: an arrow or F1 is two, and the first is 0 or E0."""
    typed = [bytes([code]) for code in b"J \r\x10\xe0K\x00H\x00;\x84\x037\xe0"]
    runtime = SimpleNamespace(kbhit=lambda: bool(typed), getch=lambda: typed.pop(0))
    heard = []
    monkeypatch.setitem(sys.modules, "msvcrt", runtime)
    monkeypatch.setattr(keys, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(signal, "raise_signal", heard.append)
    with keys.reading_keys(heard.append):
        wait_until(lambda: not typed)
    assert heard == ["j", "space", "space", "ctrl+p", "left", "up", signal.SIGINT, "7"]


def test_it_is_said_when_keys_cannot_be_read(capsys):
    with headless.presenting(SimpleNamespace(send=lambda _: None)):
        assert "Keys are not read" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        (["report", "*.h5"], ["report", "a.h5", "s1.h5", "s[1].h5"]),
        (["info", "s[1].h5"], None),
        (["info", "s[1]*.h5"], ["info", "s[1].h5"]),
        (["info", "none*.h5"], None),
        (["mark", "*.h5"], None),
        (["record", "--note", "*", "--subject", "$PATH %PATH%"], None),
    ],
)
def test_patterns_of_files_are_expanded_and_text_is_not(monkeypatch, tmp_path, typed, meant):
    for name in "a.h5", "s1.h5", "s[1].h5":
        (tmp_path / name).touch()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(wildcards, "WINDOWS", True)
    assert wildcards.expanded(typed) == (meant or typed)
