"""Checks the caller's arguments, and puts arrays in the library's axis order: channels before space."""

import math
from numbers import Integral, Real
from typing import Any, get_args

import numpy as np
from numpy.typing import ArrayLike

from csccodec.core.errors import InputError
from csccodec.sparse.priors import Prior, PriorName


def choice(name: str, value: str, choices: Any) -> None:
    """`choices` is a Literal type."""
    if not isinstance(value, str) or value not in get_args(choices):
        raise InputError(f"{name} must be one of {', '.join(get_args(choices))}, not {value!r}")


def whole_number(name: str, value: object, least: int = 1) -> int:
    if not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number, {least} or more, not {value!r}")
    return int(value)


def amount(name: str, value: object) -> float:
    if not isinstance(value, Real) or not 0 <= float(value) < math.inf:
        raise InputError(f"{name} must be a finite number, 0 or more, not {value!r}")
    return float(value)


def prior(name: PriorName, beta: float, exponent: float | None) -> Prior:
    choice("prior", name, PriorName)
    beta = amount("beta", beta)
    if name != "hyper-laplacian":
        if exponent is not None:
            raise InputError(f"an exponent belongs to the hyper-laplacian prior, not to {name}")
        return Prior(beta, 0.0 if name == "l0" else 1.0, name == "nonnegative")
    exponent = 2 / 3 if exponent is None else amount("exponent", exponent)
    if not 0 < exponent < 1:
        raise InputError(f"exponent must lie between 0 and 1, not {exponent}")
    return Prior(beta, exponent)


def real_array(name: str, values: ArrayLike) -> np.ndarray:
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{name} must be one rectangular array of numbers") from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} must hold real numbers, not {array.dtype}")
    if array.size == 0:
        raise InputError(f"{name} must not be empty, but the shape is {array.shape}")
    return array


def precision(name: str, values: np.ndarray) -> np.dtype:
    """The type to compute in: the array's own, unless sums of its squares would leave that type's range."""
    peak = max(float(values.max()), -float(values.min()))
    if not math.isfinite(peak):
        raise InputError(f"{name} must not hold NaN or infinity")
    if peak and not 1e-60 < peak < 1e60:
        raise InputError(f"{name} must be rescaled: values of about {peak:.0e} are out of range")
    single = values.dtype.itemsize <= (4 if values.dtype.kind == "f" else 2)
    return np.dtype(np.float32 if single and (peak == 0 or 1e-7 < peak < 1e7) else np.float64)


def channels_first(name: str, values: np.ndarray, channel_axis: int | None, leading: int = 0) -> np.ndarray:
    """Move the channels to axis `leading`, or add that axis. Filters have one leading axis."""
    axes = values.ndim - leading
    if not 1 <= axes - (channel_axis is not None) <= 3:
        besides = ["the filters' own"] * leading + ["the channels"] * (channel_axis is not None)
        expected = "1, 2 or 3 axes" + (f" besides {' and '.join(besides)}" if besides else "")
        raise InputError(f"{name} must have {expected}, but the shape is {values.shape}")
    if channel_axis is None:
        return np.expand_dims(values, leading)
    if not isinstance(channel_axis, Integral) or not -axes <= channel_axis < axes:
        raise InputError(f"channel_axis is {channel_axis!r}, but the signal has {axes} axes")
    return np.moveaxis(values, leading + channel_axis % axes, leading)


def channels_back(values: np.ndarray, channel_axis: int | None, leading: int = 0) -> np.ndarray:
    """The inverse of `channels_first`."""
    if channel_axis is None:
        return np.ascontiguousarray(values.squeeze(leading))
    return np.ascontiguousarray(
        np.moveaxis(values, leading, leading + channel_axis % (values.ndim - leading))
    )


def signal_and_mask(
    name: str, signal: ArrayLike, mask: ArrayLike | None, channel_axis: int | None
) -> tuple[np.ndarray, np.ndarray | None]:
    """Both as (C, *shape), with zeros for the missing samples."""
    given = real_array(name, signal)
    values, observed = channels_first(name, given, channel_axis), None
    if mask is not None:
        observed = real_array("the mask", mask)
        if observed.dtype != bool and not np.isin(observed, (0, 1)).all():
            raise InputError("the mask must hold True or 1 where a sample is known, and False or 0 elsewhere")
        if observed.shape == given.shape:
            observed = channels_first("the mask", observed, channel_axis)
        elif observed.shape != values.shape[1:]:
            raise InputError(f"the mask's shape is {observed.shape}, but that of {name} is {given.shape}")
        observed = np.broadcast_to(observed != 0, values.shape)
        values = np.where(observed, values, 0)
    return np.ascontiguousarray(values, precision(name, values)), observed


def filter_bank(name: str, filters: ArrayLike, channel_axis: int | None) -> np.ndarray:
    """(K, C, *support)."""
    bank = channels_first(name, real_array(name, filters), channel_axis, leading=1)
    return np.ascontiguousarray(bank, precision(name, bank))


def filters_fit(filter_shape: tuple[int, ...], signal_shape: tuple[int, ...], name: str) -> None:
    """Both shapes start with the channels."""
    (filter_channels, *support), (channels, *shape) = filter_shape, signal_shape
    if len(support) != len(shape):
        raise InputError(
            f"a filter has {len(support)} axes, but {name} has {len(shape)}. Filters are (K, *support), "
            "and channels need channel_axis"
        )
    if filter_channels != channels:
        raise InputError(f"the filters have {filter_channels} channels, but {name} has {channels}")
    if any(taps > size for taps, size in zip(support, shape, strict=True)):
        raise InputError(f"a filter of {tuple(support)} is larger than {name}, which is {tuple(shape)}")


def code_weights(weights: ArrayLike | None, shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray | None:
    """With as many axes as the codes, whose shape is `shape`."""
    if weights is None:
        return None
    array = real_array("the weights", weights)
    precision("the weights", array)
    if array.min() < 0:
        raise InputError("the weights must not be negative")
    full = array.reshape(-1, *[1] * (len(shape) - 1)) if array.ndim <= 1 else array
    full = full[np.newaxis] if full.ndim == len(shape) - 1 else full
    if full.ndim != len(shape) or any(n not in (1, size) for n, size in zip(full.shape, shape, strict=True)):
        raise InputError(f"weights of shape {array.shape} fit neither the filters nor the codes, {shape}")
    return full.astype(dtype, copy=False)
