"""What a recorder is asked to do. Plain data, since it crosses to another process."""

from dataclasses import dataclass, field, replace

from hybridctl.sessions.common.plain_data import Json


@dataclass(frozen=True)
class RecordingRequest:
    output: str | None = None  # a file, or a folder for a dated name; default: the working folder
    subject: str = ""
    protocol: str | None = None
    duration: float | None = None
    seed: int | None = None
    overwrite: bool = False


@dataclass(frozen=True)
class Plan:
    devices: list[str]
    montage: str | None = None
    seed: int | None = None
    speed: float = 1.0
    # Given, the recorder makes this one recording and exits. Otherwise it watches the signals
    # until a viewer starts one, and exits when it is neither recording nor watched.
    recording: RecordingRequest | None = None
    activities: dict[str, Json] = field(default_factory=dict)  # by name, with their options

    @classmethod
    def from_json(cls, fields: Json) -> "Plan":
        request = fields["recording"] and RecordingRequest(**fields["recording"])
        return replace(cls(**fields), recording=request)
