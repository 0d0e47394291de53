"""The user's settings: one TOML file, in which every key is optional."""

from functools import partial
from pathlib import Path
from typing import Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from hybridctl.processing.errors import HybridctlError
from hybridctl.processing.haemoglobin import DEFAULT_DPF, Dpf, dpf_for_age
from hybridctl.processing.quality.thresholds import Thresholds
from hybridctl.sessions.common.folders import config_folder
from hybridctl.sessions.common.outputs import new_file
from hybridctl.sessions.experiment.userfiles import FORMAT_VERSION, read_model, read_text

_STRICT = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class HaemoglobinSettings(BaseModel):
    model_config = _STRICT

    dpf: float | None = Field(default=None, ge=1, le=20, strict=True)
    age: float | None = Field(default=None, ge=0, le=120, strict=True)

    @model_validator(mode="after")
    def _one_of_them(self) -> Self:
        if self.dpf is not None and self.age is not None:
            raise ValueError("give 'dpf' or 'age', not both.")
        return self

    @property
    def path_length_factor(self) -> Dpf:
        return (self.dpf or DEFAULT_DPF) if self.age is None else partial(dpf_for_age, self.age)


class Settings(BaseModel):
    model_config = _STRICT

    devices: tuple[str, ...] = ()  # used when no --device is given
    montage: str | None = None  # goes with the saved devices
    quality: Thresholds = Thresholds()
    haemoglobin: HaemoglobinSettings = HaemoglobinSettings()


def settings_path() -> Path:
    return config_folder() / "settings.toml"


def load_settings() -> Settings:
    """The defaults if there is no file. Raises `InputError` if the file is wrong."""
    path = settings_path()
    return read_model(path, Settings) if path.exists() else Settings()


def save_devices(devices: list[str], montage: str | None) -> Path:
    """Remember devices and their montage. The user's other keys and comments stay as they are."""
    import tomlkit

    load_settings()  # a file that we cannot read is never replaced
    path = settings_path().resolve()  # it may be a link into the user's own collection
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        document = tomlkit.parse(read_text(path) if path.exists() else "")
    except OSError as error:
        raise HybridctlError(f"Cannot save {path}: {error.strerror}. Check its folder.") from error
    document.setdefault("format_version", FORMAT_VERSION)
    document["devices"] = devices
    if montage is None:
        document.pop("montage", None)
    else:  # a file must be found again from any folder
        document["montage"] = str(Path(montage).resolve()) if Path(montage).is_file() else montage
    with new_file(path, overwrite=True) as partial_file:
        partial_file.write_text(tomlkit.dumps(document), "utf-8")
    return path
