"""`demo`: try the product on a simulated cap."""

import typer

from hybridctl.console.commands import options

app = typer.Typer()


@app.command()
def demo(low_bandwidth: options.LowBandwidth = False) -> None:
    """Try the console on a simulated cap.

    A few of its channels start bad, and get better. With no terminal, this is a short tour of
    the headless commands.

    \b
    Example:
      hybridctl demo
    """
    from hybridctl.console.viewer.launching import has_terminal, open_console
    from hybridctl.console.viewer.starting import start_recorder

    if has_terminal():
        welcome = "A simulated cap that gets better. Then: 3 signals, 4 record, 6 and c to play."
        open_console(
            start_recorder(["sim:demo"], seed=1), low_bandwidth=low_bandwidth, welcome=welcome
        )
    else:
        _tour()


def _tour() -> None:
    import shlex
    import subprocess
    import tempfile

    from hybridctl.console.text.output import result
    from hybridctl.processing.errors import HybridctlError
    from hybridctl.sessions.common.processes import module_command

    result("There is no terminal, so here is a headless tour. Everything in it is SIMULATED.")
    steps = [
        (
            "Check a cap that has some bad channels:",
            "check -d sim:demo --montage motor-left",
            (0, 1),
        ),
        (
            "Record the first trials of a protocol:",
            "record -d sim --protocol motor --duration 60 --speed 100 --seed 1 -o demo.h5",
            (0,),
        ),
        ("See what the session holds:", "info demo.h5", (0,)),
    ]
    with tempfile.TemporaryDirectory() as folder:
        for purpose, line, exit_codes in steps:
            print(f"\n# {purpose}\n$ hybridctl {line}", flush=True)
            command = module_command("hybridctl.console.entry", *shlex.split(line))
            done = subprocess.run(command, cwd=folder, stderr=subprocess.PIPE)
            if done.returncode not in exit_codes:
                said = done.stderr.decode(errors="replace")
                raise HybridctlError(f"That step of the tour failed:\n{said}")
    print("\nThe tour's session was deleted. In a terminal, `hybridctl demo` opens the console.")
