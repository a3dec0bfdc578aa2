"""Canonical JSON, and the SHA-256 of it that names a value."""

import hashlib
import json
import math
from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel

ARRAY = "$array"
Arrays = dict[str, NDArray[Any]]


def fingerprint(value: object) -> str:
    """The SHA-256 of a value's content, as 64 hex digits."""
    return hashlib.sha256(canonical(value).encode()).hexdigest()


def canonical(value: object, arrays: Arrays | None = None) -> str:
    """JSON with sorted keys, in which equal values are equal text."""
    return json.dumps(plain(value, arrays), sort_keys=True, separators=(",", ":"), allow_nan=False)


def plain(value: object, arrays: Arrays | None = None) -> Any:
    """A value in JSON's types. An array is replaced by its hash, and collected in `arrays`."""
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else str(value)
    if isinstance(value, tuple | list):
        return [plain(item, arrays) for item in value]
    if isinstance(value, date | Decimal):
        return str(value)
    if isinstance(value, BaseModel):
        # An absent optional field is left out, so that adding one renames nothing already stored.
        fields = type(value).model_fields
        return {
            name: plain(item, arrays)
            for name, field in fields.items()
            if (item := getattr(value, name)) is not None or field.default is not None
        }
    if isinstance(value, Mapping):
        return {str(key): plain(item, arrays) for key, item in value.items()}
    if isinstance(value, np.ndarray):
        name = array_fingerprint(value)
        if arrays is not None:
            arrays[name] = value
        return {ARRAY: name}
    if isinstance(value, np.generic):
        return plain(value.item())
    raise TypeError(f"{type(value).__name__} has no canonical form")


def array_fingerprint(array: NDArray[Any]) -> str:
    """The SHA-256 of an array of floats or days, the same on any platform."""
    if array.dtype.kind == "M":
        content = array.astype("datetime64[D]").astype("<i8")
    else:
        # NaN has many bit patterns, and adding zero gives -0.0 the bits of 0.0.
        content = np.where(np.isnan(array), np.nan, array + 0.0).astype("<f8", copy=False)
    digest = hashlib.sha256(f"{array.dtype.kind}{array.shape}".encode())
    digest.update(content.tobytes())
    return digest.hexdigest()
