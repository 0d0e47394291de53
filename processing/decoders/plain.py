"""The base of everything that goes into a model file: checked, and plain JSON both ways."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, PlainSerializer, PlainValidator

from hybridctl.processing.arrays import Floats, Ints

Signal = Literal["eeg", "nirs", "accel"]
Source = Literal["eeg", "nirs", "accel", "both"]  # "both" is EEG and fNIRS together
Interval = tuple[float, float]  # seconds from an onset

SIGNAL_NAMES = {"eeg": "EEG", "nirs": "fNIRS", "both": "both", "accel": "accelerometer"}


class Plain(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def _floats(given: Any) -> Floats:
    array = np.array(given)
    if array.dtype.kind not in "fiu" or not np.isfinite(array).all():
        raise ValueError("expected an array of finite numbers")
    return array.astype(np.float64)


_AS_LISTS = PlainSerializer(lambda array: array.tolist())
Array = Annotated[Floats, PlainValidator(_floats), _AS_LISTS]
Indices = Annotated[Ints, PlainValidator(lambda given: _floats(given).astype(np.int64)), _AS_LISTS]
