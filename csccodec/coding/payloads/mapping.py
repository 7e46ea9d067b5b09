"""A sample mapping to bytes and back."""

from collections.abc import Sequence
from itertools import accumulate, pairwise

import numpy as np

from csccodec.coding.model.mapping import NO_OUTLIERS, ChannelMapping, Curve, Mapping, Outliers
from csccodec.container.compression import compress, expand, expanded_size
from csccodec.container.fields import Reader, pack_sized, pack_varints
from csccodec.container.limits import check_memory
from csccodec.core.errors import FormatError

MAX_SEGMENTS = 256
_RUN = np.dtype([("gap", "<u4"), ("length", "<u4"), ("value", "<u2")])
_WORKING_BYTES_A_RUN = 64


def write_mapping(mapping: Mapping, past: Mapping | None = None) -> bytes:
    """A frame leaves out what its `past` reference has too, and is empty if that is everything."""
    fields = []
    for index, channel in enumerate(mapping):
        curve, outliers = _implied(mapping[:index], past)
        runs = _pack_runs(channel.outliers)
        fields.append(b"" if channel.curve == curve else _pack_curve(channel.curve))
        fields.append(b"" if runs == _pack_runs(outliers) else compress(runs))
    return b"".join(map(pack_sized, fields)) if any(fields) else b""


def read_mapping(data: bytes, areas: Sequence[int], bit_depth: int, past: Mapping | None = None) -> Mapping:
    """`areas` holds the number of samples in each channel."""
    if past and not data:
        return past
    reader, peak = Reader(data), (1 << bit_depth) - 1
    channels: list[ChannelMapping] = []
    for area in areas:
        curve, outliers = _implied(channels, past)
        if field := reader.sized():
            curve = _read_curve(field, peak)
        if field := reader.sized():
            outliers = _read_outliers(field, area, peak)
        if curve is None:
            raise _damaged()
        channels.append(ChannelMapping(curve, outliers))
    reader.finish()
    return tuple(channels)


def _implied(earlier: Sequence[ChannelMapping], past: Mapping | None) -> tuple[Curve | None, Outliers]:
    """What the empty fields of the channel after `earlier` stand for."""
    if past:
        return past[len(earlier)].curve, past[len(earlier)].outliers
    return earlier[-1].curve if earlier else None, NO_OUTLIERS


def _pack_curve(curve: Curve) -> bytes:
    knots = () if curve.knots == (curve.low, curve.high) else (0, *curve.knots)
    return pack_varints(curve.low, curve.high - curve.low, *(b - a for a, b in pairwise(knots)))


def _read_curve(field: bytes, peak: int) -> Curve:
    reader = Reader(field)
    low, span = reader.varint(), reader.varint()
    rises: list[int] = []
    while reader.remaining and len(rises) <= MAX_SEGMENTS:
        rises.append(reader.varint())
    knots = tuple(accumulate(rises or (low, span)))
    if reader.remaining or len(knots) < 2 or max(knots[-1], low + span) > peak:
        raise _damaged()
    return Curve(knots, low, low + span)


def _pack_runs(outliers: Outliers) -> bytes:
    """Every run's first byte, then every run's second, and so on: most of those rows are zeros."""
    runs = np.empty(len(outliers.values), _RUN)
    runs["gap"] = outliers.starts - np.append(0, outliers.stops)[:-1]
    runs["length"], runs["value"] = outliers.stops - outliers.starts, outliers.values
    return runs.view(np.uint8).reshape(-1, _RUN.itemsize).T.tobytes()


def _read_outliers(field: bytes, area: int, peak: int) -> Outliers:
    count, spare = divmod(expanded_size(field), _RUN.itemsize)
    if spare or count > min(area, 1 << 30):
        raise _damaged()
    check_memory(count * _WORKING_BYTES_A_RUN, f"decoding {count:,} outliers")
    rows = np.frombuffer(expand(field), np.uint8).reshape(_RUN.itemsize, count)
    runs = np.frombuffer(rows.T.tobytes(), _RUN)
    stops = np.cumsum(runs["gap"].astype(np.int64) + runs["length"])
    if count and (stops[-1] > area or runs["length"].min() == 0 or runs["value"].max() > peak):
        raise _damaged()
    return Outliers(stops - runs["length"], stops, runs["value"].copy())


def _damaged() -> FormatError:
    return FormatError("the file is damaged: its sample mapping is not valid")
