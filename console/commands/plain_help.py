"""Help that names arguments as a manual does, without typer's braces, types and formulas."""

import re
from typing import Any

from typer.core import TyperArgument, TyperOption

_RANGE = re.compile(r"  \[x>=0\]|; x>=0")  # a negative number gets its own message


class _Argument(TyperArgument):
    def get_usage_pieces(self, ctx: Any) -> list[str]:
        return [self._name if self.required else f"[{self._name}]"]

    def get_help_record(self, ctx: Any) -> tuple[str, str]:
        return self._name, self.help or ""

    @property
    def _name(self) -> str:
        name = str(self.metavar or self.name).strip("[].").upper()
        return name if self.nargs == 1 else f"{name}..."


class _Option(TyperOption):
    def get_help_record(self, ctx: Any) -> tuple[str, str] | None:
        record = super().get_help_record(ctx)
        return record and (record[0], _RANGE.sub("", record[1]))


def use_plain_help(command: Any) -> None:
    """For it and all under it. Typer takes a class for a command, but none for a parameter."""
    for parameter in command.params:
        parameter.__class__ = _Argument if isinstance(parameter, TyperArgument) else _Option
    for below in getattr(command, "commands", {}).values():
        use_plain_help(below)
