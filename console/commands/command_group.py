"""What every command does with its arguments before it reads them."""

import os
import re
from typing import Any

import typer
from typer.core import TyperGroup

from hybridctl.console.commands.argument_errors import reword
from hybridctl.console.commands.plain_help import use_plain_help

_FROM_HOME = re.compile(r"(--[\w-]+=|-\w)?(~(?:[\w.-]*[/\\].*)?)", re.DOTALL)
_FREE_TEXT = ("--subject", "--subject=")


class CommandGroup(TyperGroup):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        use_plain_help(self)
        return super().parse_args(ctx, with_home_expanded(args))

    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except typer.BadParameter as error:
            reword(error)
            raise


def with_home_expanded(arguments: list[str]) -> list[str]:
    """A shell leaves ~ alone in --output=~/a.h5 and in quotes, and Windows' does so always."""
    if [word.lower() for word in arguments[:1]] == ["mark"]:
        return arguments
    expanded = []
    for before, word in zip(["", *arguments], arguments, strict=False):
        if found := _FROM_HOME.fullmatch(word):
            flag, path = found.groups("")
            if (flag or before) not in _FREE_TEXT:
                word = flag + os.path.expanduser(path)  # noqa: PTH111 (it keeps a final slash)
        expanded.append(word)
    return expanded
