import pytest


@pytest.fixture
def plain_surroundings(monkeypatch, tmp_path):
    """An empty folder, an ordinary terminal, and no devices to be found."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("LC_ALL", "C.UTF-8")
    monkeypatch.setattr("hybridctl.console.viewer.device_choice.search", lambda _: ([], []))
