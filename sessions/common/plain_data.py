"""Plain data, as it travels between processes and into journals."""

import json
from typing import Any

from msgspec import to_builtins

Json = dict[str, Any]
Series = list[float | None]  # None is unknown


def plain(content: object) -> Any:
    """Structs become dictionaries, and arrays and numpy's numbers lists and plain numbers."""
    return to_builtins(content, enc_hook=lambda v: v.tolist() if hasattr(v, "tolist") else str(v))


def encode(content: object) -> bytes:
    """Compact JSON. Unlike msgspec's, it carries NaN and file names that are not Unicode."""
    return json.dumps(plain(content), separators=(",", ":")).encode()
