"""Puts what typer objects to in a value into our own words. It checks values with pydantic."""

import re

import typer

from hybridctl.processing.errors import did_you_mean


def reword(error: typer.BadParameter) -> None:
    from pydantic import ValidationError

    if not isinstance(error.__cause__, ValidationError):
        return
    detail = error.__cause__.errors()[0]
    typed, kind, limits = str(detail["input"])[:60], detail["type"], detail.get("ctx", {})
    cause = str(limits.get("error", ""))
    if choices := re.findall(r"'([^']*)'", cause.rpartition(" is not one of ")[2]):
        advice = f"{did_you_mean(typed, choices)} The choices are {', '.join(choices)}."
    elif kind.startswith("int"):
        advice = " Write a whole number, such as 1."
    elif "ge" in limits:
        advice = f" Make it at least {limits['ge']}."
    elif "le" in limits:
        advice = f" Make it at most {limits['le']}."
    else:
        advice = " The command's help says what it takes."
    error.message = f"'{typed}' cannot be used.{advice}"
