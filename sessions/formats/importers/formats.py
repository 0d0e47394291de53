"""Reads a recording in any format that `import` takes."""

from dataclasses import replace
from pathlib import Path

from hybridctl.sessions.formats.importers.merge import read_run
from hybridctl.sessions.formats.importers.source import Choices
from hybridctl.sessions.storage.layout import Contents


def read_recording(
    path: Path, montage: str | None = None, choices: Choices | None = None
) -> Contents:
    """`path` is a file, or the folder of one run.

    What the user should know about it is in `metadata["imported"]["notes"]`.
    """
    choices = choices or Choices()
    return read_run([path], replace(choices, montage=montage or choices.montage), choices.offset_s)
