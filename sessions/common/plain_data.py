"""Plain data, as it travels between processes and into journals."""

import json
from typing import Any

Json = dict[str, Any]
Series = list[float | None]  # None is unknown


def encode(content: Any) -> bytes:
    """Compact JSON. Arrays and numpy's numbers become plain ones."""
    return json.dumps(content, separators=(",", ":"), default=_plain).encode()


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)
