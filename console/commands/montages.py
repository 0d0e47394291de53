"""`montages`: list, show, copy out and check."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hybridctl.console.commands import completion, options

if TYPE_CHECKING:
    from hybridctl.devices.base.montage import Montage

app = typer.Typer()
group = typer.Typer()
app.add_typer(group, name="montages")

Name = Annotated[
    str, typer.Argument(metavar="M", help=options.NAME_OR_FILE, autocompletion=completion.montages)
]


@group.callback(invoke_without_command=True)
def montages(context: typer.Context, as_json: options.AsJson = False) -> None:
    """List, show, copy out and check montages.

    \b
    Example:
      hybridctl montages
      hybridctl montages copy motor -o cap.toml
    """
    if context.invoked_subcommand is None:
        list_all(as_json)


@group.command("list")
def list_all(as_json: options.AsJson = False) -> None:
    """List the built-in montages.

    \b
    Example:
      hybridctl montages list --json
    """
    from hybridctl.console.text.output import print_json, print_table
    from hybridctl.sessions.experiment.montages import load_montage
    from hybridctl.sessions.experiment.userfiles import built_in

    found = [load_montage(name) for name in built_in("montage")]
    if as_json:
        print_json([montage.model_dump(mode="json") for montage in found])
        return
    rows = [(montage.name, *_counts(montage), montage.description) for montage in found]
    print_table([("NAME", "MODULES", "ELECTRODES", "PAIRS", "DESCRIPTION"), *rows])


@group.command()
def show(name: Name, as_json: options.AsJson = False) -> None:
    """Show what is wired to each input of each module.

    \b
    Example:
      hybridctl montages show motor
    """
    from hybridctl.console.text.output import print_json, print_table, result
    from hybridctl.sessions.experiment.montages import load_montage

    montage = load_montage(name)
    if as_json:
        print_json(montage.model_dump(mode="json"))
        return
    result(": ".join(filter(None, (montage.name, montage.description))))
    result(f"Mains {montage.mains_hz} Hz" if montage.mains_hz else "Mains not stated")
    for what, site in ("Reference", montage.reference), ("Ground", montage.ground):
        if site:
            result(f"{what} {site}")
    result("")
    rows: list[tuple[object, ...]] = [("MODULE", "INPUT", "CHANNEL", "GAIN", "DETAILS")]
    for number, module in enumerate(montage.module, 1):
        inputs = zip(module.eeg, module.input_kinds, module.gains, strict=True)
        for place, (channel, kind, gain) in enumerate(inputs, 1):
            rows.append((number, f"{kind} {place}", channel, gain, f"{module.eeg_rate} Hz"))
        for place, (pair, mm) in enumerate(zip(module.nirs, module.distances_mm, strict=True), 1):
            sites = " to ".join(module.optodes[o] for o in pair.split("-") if o in module.optodes)
            where = sites or (module.around and f"around {module.around}")
            details = ", ".join(filter(None, (f"{mm:g} mm", f"{module.led_ma} mA", where)))
            rows.append((number, f"nirs {place}", pair, module.nirs_gain, details))
    if montage.module:
        print_table(rows)
    rows = [("DEVICE", "INPUT", "CHANNEL", "KIND", "DISTANCE")]
    for number, device in enumerate(montage.device, 1):
        for place, (channel, kind, distance_mm) in enumerate(device.listed(), 1):
            distance = f"{distance_mm:g} mm" if distance_mm else ""
            rows.append((device.name or number, place, channel, kind, distance))
    if len(rows) > 1:
        print_table(rows)


@group.command()
def copy(
    name: Name,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Default: my-M.toml.")
    ] = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Copy a montage to a file of your own, to edit.

    \b
    Example:
      hybridctl montages copy motor -o cap.toml
    """
    from hybridctl.console.commands.library import copy_out

    copy_out("montage", name, output, overwrite)


@group.command()
def check(name: Name) -> None:
    """Check a montage file.

    \b
    Example:
      hybridctl montages check cap.toml
    """
    from hybridctl.console.text.output import result
    from hybridctl.sessions.experiment.montages import load_montage

    montage = load_montage(name)
    modules, electrodes, pairs = _counts(montage)
    devices = f"{modules} module(s)"
    if montage.device:
        devices += f", {len(montage.device)} other device(s)"
    result(f"{name} is valid: {devices}, {electrodes} electrodes, {pairs} optode pairs.")


def _counts(montage: "Montage") -> tuple[int, int, int]:
    modules = montage.module
    others = [row for device in montage.device for row in device.listed()]
    electrodes = sum(kind in ("eeg", "ecg", "emg", "eog") for _, kind, _ in others)
    pairs = len({name.split()[0] for name, kind, _ in others if kind in ("nirs", "od", "hb")})
    electrodes += sum(len(module.eeg) for module in modules)
    return len(modules), electrodes, pairs + sum(len(module.nirs) for module in modules)
