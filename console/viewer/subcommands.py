"""Runs hybridctl's own commands in child processes, so that the screen stays light."""

import asyncio

from hybridctl.processing.errors import HybridctlError
from hybridctl.sessions.common.processes import module_command, single_threaded_environment

_COLUMNS = 70  # what fits in a dialog


async def run_command(*arguments: str) -> str:
    """Returns what it printed as its result. Raises its error."""
    process = await asyncio.create_subprocess_exec(
        *module_command("hybridctl.console.entry", *arguments),
        stdin=asyncio.subprocess.DEVNULL,
        stdout=asyncio.subprocess.PIPE,
        stderr=asyncio.subprocess.PIPE,
        env=single_threaded_environment() | {"COLUMNS": str(_COLUMNS)},
    )
    try:
        printed, said = await process.communicate()
    finally:
        if process.returncode is None:  # the console is closing
            process.terminate()
    if process.returncode:
        raise HybridctlError(said.decode(errors="replace").rpartition("error: ")[2].strip())
    return printed.decode(errors="replace")
