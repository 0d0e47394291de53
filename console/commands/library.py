"""Copies a protocol or a montage out, to edit."""

from pathlib import Path

from hybridctl.console.text.output import result, say


def copy_out(kind: str, name: str, output: Path | None, overwrite: bool) -> None:
    from hybridctl.sessions.common.outputs import new_file
    from hybridctl.sessions.experiment import userfiles

    source = userfiles.find(kind, name)
    target = output or Path()
    if target.is_dir():
        target /= f"my-{source.stem}.toml"
    text = userfiles.read_text(source)
    if source in userfiles.built_in(kind).values():
        text = f"format_version = {userfiles.FORMAT_VERSION}\n{text}"
    with new_file(target, overwrite) as partial:
        partial.write_text(text, "utf-8")
    result(str(target))
    say(f"Edit it, check it with `hybridctl {kind}s check`, and use it with --{kind}.")
