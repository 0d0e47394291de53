"""Commands and messages as bytes, and back. No I/O."""

import json
from collections.abc import Iterable
from typing import Any, cast, get_args

from msgspec import Struct, ValidationError, convert

from hybridctl.processing.errors import HybridctlError, InputError
from hybridctl.sessions.common.plain_data import Json, encode, plain
from hybridctl.sessions.ipc.commands import Command, Result
from hybridctl.sessions.ipc.messages import AnyMessage, Message, Reply


class OtherVersion(HybridctlError):
    def __init__(self, detail: object) -> None:
        super().__init__(
            f"The recorder was started by another version of hybridctl ({detail}). Its recording "
            "goes on. Use that version to reach it, or end its process, which saves the session."
        )


class Envelope(Struct):
    command: str
    id: int | None = None
    arguments: Json = {}


def pack_command(command: Command[Any], request_id: int) -> bytes:
    arguments = plain(command)
    return encode(Envelope(arguments.pop("command"), request_id, arguments))


def unpack_command(envelope: Envelope, known: Iterable[type[Command[Any]]]) -> Command[Any]:
    for kind in known:
        if kind.__struct_config__.tag == envelope.command:
            return cast(Command[Any], convert(envelope.arguments, kind))
    raise InputError(f"This recorder cannot '{envelope.command}' now.")


def unpack_message(data: bytes) -> Message:
    return cast(Message, _understood(json.loads(data), AnyMessage))


def result_of(command: Command[Result], reply: Reply) -> Result:
    """Raises the recorder's refusal."""
    if reply.failure is not None:
        raise reply.failure
    (base,) = vars(type(command))["__orig_bases__"]
    return cast(Result, _understood(reply.result, get_args(base)[0]))


def _understood(content: object, kind: Any) -> object:
    try:
        return convert(content, kind)
    except ValidationError as error:
        raise OtherVersion(error) from error
