"""One file with all that a maintainer needs to understand a module."""

import json
import platform
import zipfile
from dataclasses import asdict
from importlib import metadata
from pathlib import Path

from hybridctl.processing.version import __version__
from hybridctl.sessions.common.outputs import new_file
from hybridctl.sessions.doctor.findings import Diagnosis
from hybridctl.sessions.doctor.self_test import SelfTest

FORMAT_VERSION = 1
_PACKAGES = ("pyserial", "bleak", "dbus-fast", "pylsl", "brainflow", "numpy")


def save_report(
    path: Path, findings: list[Diagnosis], self_tests: list[SelfTest], overwrite: bool
) -> None:
    """A zip file: report.json, and for each module the bytes received and a timed log."""
    report = {
        "format": "hybridctl-doctor",
        "format_version": FORMAT_VERSION,
        "versions": {"hybridctl": __version__, "python": platform.python_version()}
        | {package: _version(package) for package in _PACKAGES},
        "system": platform.platform(),
        "findings": [asdict(finding) for finding in findings],
        "modules": [
            {
                "device": self_test.spec,
                "simulated": self_test.simulated,
                "replies": {
                    topic: text.decode("latin-1") for topic, text in self_test.replies.items()
                },
            }
            for self_test in self_tests
        ],
    }
    with (
        new_file(path, overwrite) as partial,
        zipfile.ZipFile(partial, "w", zipfile.ZIP_DEFLATED) as archive,
    ):
        archive.writestr("report.json", json.dumps(report, indent=2))
        for number, self_test in enumerate(self_tests, start=1):
            archive.writestr(f"module{number}/received.bin", self_test.received)
            archive.writestr(f"module{number}/traffic.tsv", _log(self_test))


def _log(self_test: SelfTest) -> str:
    lines, offset = ["time_s\tdirection\toffset\tbytes\tcommand"], 0
    for when, way, data in self_test.traffic:
        command = data.decode().strip() if way == "sent" else ""
        lines.append(f"{when:.4f}\t{way}\t{offset}\t{len(data)}\t{command}")
        offset += len(data) * (way == "received")
    return "\n".join(lines) + "\n"


def _version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None
