"""Asks for a montage or a protocol: a built-in one, or a file."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from textual.app import App

from hybridctl.console.widgets.dialogs import Choice, Option, TextPrompt
from hybridctl.sessions.common.wording import counted

if TYPE_CHECKING:
    from hybridctl.sessions.experiment.protocols.schedule import Item

_TYPED = "\0"  # no name holds this


def choose_file(
    app: App[Any], kind: str, current: str | None, none: str, chosen: Callable[[str | None], None]
) -> None:
    """`none` labels the option of choosing nothing. A cancelled choice calls nothing."""
    import tomllib

    from hybridctl.sessions.experiment.userfiles import built_in

    options = [Option("", none)]
    for name, path in built_in(kind).items():
        description = tomllib.loads(path.read_text("utf-8")).get("description", "")
        length = f"{_minutes(_expanded(name)):>3} min  " if kind == "protocol" else ""
        options.append(Option(name, name, length + description))
    options.append(Option(_TYPED, "A file…", f"Your own {kind}, as TOML"))

    def typed(path: str | None) -> None:
        if path:
            chosen(absolute(path))

    def picked(value: str | None) -> None:
        if value == _TYPED:
            app.push_screen(
                TextPrompt(f"{kind.capitalize()} file", "The path of a TOML file."), typed
            )
        elif value is not None:
            chosen(value or None)

    app.push_screen(Choice(kind.capitalize(), options, current=current or ""), picked)


def protocol_outline(name: str) -> str:
    """Its trials and rough length. Raises `InputError` if it cannot be read."""
    items = _expanded(name)
    return f"{counted(sum(item.is_trial for item in items), 'trial')}, about {_minutes(items)} min"


def _expanded(protocol: str) -> "list[Item]":
    from hybridctl.sessions.experiment.protocols.model import load_protocol
    from hybridctl.sessions.experiment.protocols.schedule import expand

    return expand(load_protocol(protocol), seed=0)


def _minutes(items: "list[Item]") -> int:
    return max(1, round(sum(item.duration for item in items) / 60))


def absolute(typed: str) -> str:
    """The recorder may have been started in another folder."""
    try:
        return str(Path(typed).expanduser().absolute())
    except RuntimeError:  # ~ before a name that is no user's
        return str(Path(typed).absolute())
