"""`simulate`: serve emulated modules to other programs."""

from typing import Annotated

import typer

from hybridctl.console.commands import options

app = typer.Typer()


@app.command()
def simulate(
    montage: options.MontageName = None,
    port: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=0,
            help="Serve on loopback ports from this one up (0: any), not on ptys.",
        ),
    ] = None,
    seed: options.Seed = None,
    faults: Annotated[
        str, typer.Option(metavar="LIST", help="Faults, with commas between; as after -d sim:")
    ] = "",
) -> None:
    """Serve emulated modules until Ctrl-C, and print their addresses.

    \b
    Faults (times in seconds from the start; add @2 for the second module only):
      loss=0.01  junk=0.01      each frame's chance of loss, or of junk behind it
      burst=0.5                 deliver only this often
      delay=0.2  jitter=0.01    a fixed delay; the mean of a random one
      clock=0.005               run 0.5 % fast
      silence=10+3              lose everything from 10 s, for 3 s
      stall=10+3  hangup=10+3   deliver it late instead; drop the link
      reset=10  battery=10      forget the settings and stop; warn of low charge
      tap=10  trigger=10        a knock on the module; a trigger input
      pulse=10                  a step in all EEG and light, to check timing
      every=60                  repeat the timed faults
      loose=C3                  an open electrode or an uncoupled pair
      demo                      a few bad channels that get better

    \b
    Examples:
      hybridctl simulate --montage motor-left --port 7000
      hybridctl simulate --faults loss=0.01,hangup=20+5@2
    """
    from hybridctl.console.headless.follow import stop_signals
    from hybridctl.console.text.output import result, say
    from hybridctl.devices.emulator.cap import emulated_modules
    from hybridctl.devices.emulator.server import LoopbackPort, PtyPort, ServedPort, serve
    from hybridctl.sessions.experiment.montages import load_montage

    modules = emulated_modules(load_montage(montage or "motor"), seed or 0, faults)
    ports: list[ServedPort] = [
        PtyPort() if port is None else LoopbackPort(port and port + place)
        for place in range(len(modules))
    ]
    with stop_signals() as interrupts:
        for served in ports:
            result(served.address)
        arguments = [f"-d {served.address}" for served in ports]
        arguments += [f"--montage {montage}"] if montage else []
        say(f"Simulating. In another terminal: hybridctl record {' '.join(arguments)}")
        serve(modules, ports, until=lambda: bool(interrupts))
