"""Redraws the pictures in this folder from the real console.

Setup, Live and the report are of public recordings; the others use the simulated cap.
With the development extras and chromium installed, and DATA the folder of those recordings:

    python docs/pictures/make.py DATA

Add `real`, `report`, `tutorial`, `run` or `game` to redraw only those.
"""

import asyncio
import os
import re
import subprocess
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parents[1] / "tests"))

from support.command import EXECUTABLE  # noqa: E402
from support.screens import open_console  # noqa: E402


async def real(data: Path) -> None:
    eeg, light = data / "motor-eeg/S001R03.edf", data / "tapping-nirs/person1.nirs"
    async with open_console(f"replay:{eeg}", f"replay:{light}", size=(144, 42), speed=4) as console:
        await console.until(lambda: console.recorder.status and console.recorder.status.now > 40)
        console.save_png(HERE / "setup.png")
        await console.press("3", "right", "right", "right")
        await console.until(lambda: console.recorder.status.now > 100)
        console.save_png(HERE / "live.png")


async def report(data: Path) -> None:
    for line in [
        ["import", data / "motor-eeg/S004R03.edf", "-o", "S004R03.h5"],
        ["report", "S004R03.h5", "-o", "report.html", "--analysis", "rhythms"],
    ]:
        subprocess.run([EXECUTABLE, *line], check=True)
    page = Path("report.html").resolve()
    others = r"(?s)<section[^>]*><h2>(?!Rhythms).*?</section>"
    page.write_text(re.sub(others, "", page.read_text()))
    flags = ["--headless", "--disable-gpu", "--disable-background-networking", "--hide-scrollbars"]
    flags += ["--no-sandbox"] if os.geteuid() == 0 else []
    flags += ["--user-data-dir=profile", "--window-size=860,1380"]
    subprocess.run(
        ["chromium", *flags, f"--screenshot={HERE / 'report.png'}", page.as_uri()], check=True
    )


async def tutorial(_: Path) -> None:
    async with open_console("sim:demo", size=(110, 30), speed=5) as console:
        await console.shows("FC3: railed", "12 good")
        console.save_png(HERE / "first-setup.png")
        await console.shows("16 good")
        await console.press("4", "enter", *"P01", "enter", "down", "enter")
        await console.click("Tap the fingers")
        await console.press("down", "enter", *"5m", "enter")
        await console.shows("Every channel is good")
        console.save_png(HERE / "first-run.png")
        await console.press("r")
        await console.shows("REC")
        await console.press("7")
        await console.until(lambda: "Not recording" in console.text, timeout=300)
        await console.pilot.pause(20)
        console.save_png(HERE / "first-response.png")


async def run(_: Path) -> None:
    async with open_console("sim:demo", size=(120, 36), speed=2) as console:

        async def wait_for(seconds: float, since: str = "now") -> None:
            def clock() -> float:
                status = console.recorder.status
                timed = status and (status if since == "now" else status.recording)
                return getattr(timed, since, 0.0)

            await console.until(lambda: clock() >= seconds, timeout=300)

        await wait_for(30)
        await console.press("4", "enter", *"P01", "enter", "down", "enter")
        await console.click("Tap the fingers")
        await console.press("r")
        await wait_for(70, "elapsed_s")
        await console.press("m", *"door opened", "enter")
        await wait_for(75, "elapsed_s")
        await console.until(lambda: "Marked" not in console.text)
        await console.until(lambda: console.recorder.snapshot.protocol.label == "move", 300)
        await console.pilot.pause(2)
        console.save_png(HERE / "run.png")
        await console.press("s", "y")
        await console.shows("Saved")


async def game(_: Path) -> None:
    async with open_console("sim", size=(100, 26), speed=3, tab="Play") as console:
        await console.shows("Press c")
        await console.press("c", "enter")
        await console.until(lambda: "Better than chance" in console.text, timeout=300)
        await console.press("down", "down", "enter")
        await console.until(lambda: "Streak 2" in console.text, timeout=300)
        await console.pilot.pause(0.3)
        console.save_png(HERE / "runner.png")


if __name__ == "__main__":
    data, names = Path(sys.argv[1]).resolve(), sys.argv[2:]
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        os.environ |= {"HYBRIDCTL_HOME": folder, "TERM": "xterm", "LC_ALL": "C.UTF-8"}
        os.environ.pop("NO_COLOR", None)
        for draw in (real, report, tutorial, run, game):
            if not names or draw.__name__ in names:
                asyncio.run(draw(data))
