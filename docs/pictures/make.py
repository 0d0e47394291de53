"""Redraws the pictures in this folder from the real console, on the simulated cap.

Run it with the development extras installed: python docs/pictures/make.py
"""

import asyncio
import os
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parents[1] / "tests"))

from support.screens import open_console  # noqa: E402


async def main() -> None:
    async with open_console("sim:demo", size=(120, 36), speed=2) as console:

        async def wait_for(seconds: float, since: str = "now") -> None:
            def clock() -> float:
                status = console.recorder.status
                timed = status and (status if since == "now" else status.recording)
                return getattr(timed, since, 0.0)

            await console.until(lambda: clock() >= seconds, timeout=300)

        await wait_for(16)
        console.save_png(HERE / "setup.png")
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
        await console.press("3", "plus")
        await console.pilot.pause(4)
        console.save_png(HERE / "live.png")
        await console.press("4", "s", "y")
        await console.shows("Saved")


async def game() -> None:
    async with open_console("sim", size=(100, 26), speed=3, tab="Play") as console:
        await console.shows("Press c")
        await console.press("c", "enter")
        await console.until(lambda: "Better than chance" in console.text, timeout=300)
        await console.press("down", "down", "enter")
        await console.until(lambda: "Streak 2" in console.text, timeout=300)
        await console.pilot.pause(0.3)
        console.save_png(HERE / "runner.png")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        os.environ |= {"HYBRIDCTL_HOME": folder, "TERM": "xterm", "LC_ALL": "C.UTF-8"}
        os.environ.pop("NO_COLOR", None)
        asyncio.run(main())
        asyncio.run(game())
