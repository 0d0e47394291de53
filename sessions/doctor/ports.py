"""Whether a serial port can be used, judged without opening it."""

import os
import re
import stat
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from hybridctl.sessions.doctor.findings import Diagnosis

_SERIAL_PORT = re.compile(r"/dev/(tty|pts/|rfcomm|cu\.)")
_MAX_NAMED = 4

# Services that take new serial ports for their own, and how to stop each.
_GRABBERS = {
    "ModemManager": "sudo systemctl disable --now ModemManager",
    "brltty": "sudo systemctl mask --now brltty brltty-udev (unless you use a braille display)",
}


@dataclass(frozen=True)
class Process:
    pid: int
    name: str
    files: frozenset[str]  # empty for another user's, unless we are root


def check_port(port: str) -> Diagnosis | None:
    """What is wrong with it, if anything can be seen. Windows tells only on opening."""
    if not _SERIAL_PORT.match(os.path.realpath(port)):
        return None
    try:
        details = Path(port).stat()
    except OSError:
        return None
    if not os.access(port, os.R_OK | os.W_OK):
        return Diagnosis(port, "permission", "problem", _permission_advice(port, details))
    # Whoever serves a pty has its other end open too, and takes none of its bytes.
    rivals = [p for p in holders(port) if not any(f.endswith("/ptmx") for f in p.files)]
    return held_by(port, rivals) if rivals else None


def holders(port: str) -> list[Process]:
    target = os.path.realpath(port)
    return [process for process in _processes() if target in process.files]


def held_by(port: str, processes: list[Process]) -> Diagnosis:
    names = ", ".join(f"{p.name} (process {p.pid})" for p in processes[:_MAX_NAMED])
    stop = next((_GRABBERS[p.name] for p in processes if p.name in _GRABBERS), None)
    if not processes:
        names, advice = "another program", f"`sudo lsof {port}` names it. Close it."
    elif stop is not None:
        advice = f"Stop it with: {stop}"
    elif any(process.name == "hybridctl" for process in processes):
        advice = "`hybridctl attach` shows that run, and `hybridctl stop` ends it."
    else:
        advice = "Close that program."
    return Diagnosis(port, "in use", "problem", f"It is held by {names}. {advice}")


def check_services() -> list[Diagnosis]:
    running = {process.name for process in _processes()}
    return [
        Diagnosis(name, "service", "warning", f"It can take a new port. If one is busy: {stop}")
        for name, stop in _GRABBERS.items()
        if name in running
    ]


def _permission_advice(port: str, details: os.stat_result) -> str:
    if sys.platform == "win32":
        return "You may not open it. Close any program that uses it."
    import grp
    import pwd

    shared = stat.S_IRGRP | stat.S_IWGRP
    with suppress(KeyError):
        group, user = grp.getgrgid(details.st_gid), pwd.getpwuid(os.getuid()).pw_name
        if details.st_mode & shared == shared and details.st_gid != 0:
            if user in group.gr_mem:
                return f"You joined the group {group.gr_name} after logging in. Log in again."
            return (
                f"You are not in the group {group.gr_name}. "
                f"Run `sudo usermod -aG {group.gr_name} {user}`, and log in again."
            )
    return (
        f"You may not open it ({stat.filemode(details.st_mode)}). Run `sudo chgrp dialout {port}` "
        f"and `sudo chmod g+rw {port}`, and join the group dialout."
    )


def _processes() -> Iterator[Process]:
    """Nothing, on a system without /proc."""
    for folder in Path("/proc").glob("[0-9]*"):
        if int(folder.name) != os.getpid():
            with suppress(OSError):  # it has just ended
                yield Process(int(folder.name), _name(folder), frozenset(_open_files(folder)))


def _name(folder: Path) -> str:
    if re.search(rb"\0-m\0hybridctl\.", (folder / "cmdline").read_bytes()):
        return "hybridctl"
    return (folder / "comm").read_text(errors="replace").strip()


def _open_files(folder: Path) -> Iterator[str]:
    with suppress(PermissionError):
        for descriptor in (folder / "fd").iterdir():
            with suppress(OSError):
                yield str(descriptor.readlink())
