"""Model 1's context network in floating point, with its gradient. `vector/network.h` is the integer form.

Both signs of a neighbouring code have their own row of weights there. Here they are the sum and the
difference of a row for its size and a row for its signed value, which learn faster.
"""

import numpy as np
from scipy.special import expit

from csccodec.kernels import network_layout as network
from csccodec.kernels.network_layout import DIFFERENCES, HEAD_UNITS, SLOTS, SUMMARIES, TRUNK_UNITS
from csccodec.training.networks.optimiser import Tensors

BIN_STARTS = np.array(network.BIN_STARTS)
LEARNED_BINS = 11
MEAN_SCALE = 0.25  # the linear mean's weights are small, so they move in smaller steps
ACTIVITY_COST = 0.004  # nats for each unit of the trunk's output: the decoder skips the units at zero

_SIZES = np.arange(32768)
_CURVE = np.min([_SIZES, *(48 * n + (_SIZES >> 2 * n) for n in range(1, 5))], axis=0).astype(np.float32) / 64
_SIGNED_CURVE = np.concatenate([_CURVE, [0], -_CURVE[:0:-1]], dtype=np.float32)  # indexed by a uint16 view
_CODE_CURVE = _SIGNED_CURVE[(np.arange(65536).astype(np.int16).clip(-511, 511) * 64).view(np.uint16)]


def _compand(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The curve at real values, and its slope."""
    size = np.abs(values)
    slope = np.float32(0.25) ** ((size > 1).astype(np.float32) + (size > 4) + (size > 16) + (size > 64))
    return np.copysign(_CURVE[np.minimum(size * 64, 32767).astype(np.intp)], values), slope


def _looked_up(curve: np.ndarray, integers: np.ndarray) -> np.ndarray:
    return curve.take(integers.view(np.uint16))


def _logistic_loss(logits: np.ndarray, bits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Nats, and their derivative."""
    error = expit(logits) - bits
    return -np.log(np.maximum(1 - np.abs(error), 1e-5)), error


def initial_parameters(atoms: int, random: np.random.Generator) -> Tensors:
    inputs = SLOTS * atoms
    parameters = {
        "trunk": random.normal(0, 0.06, (2 * inputs + SUMMARIES + 1, TRUNK_UNITS)),
        "mean": np.zeros((inputs + DIFFERENCES + atoms, atoms)),
        "occupancy": random.normal(0, 0.1, TRUNK_UNITS + 1),
        "head": random.normal(0, 0.1, (TRUNK_UNITS + 2 * atoms + 1, HEAD_UNITS, atoms)),
        "lane_features": random.normal(0, 0.2, (network.LANE_FEATURES, HEAD_UNITS, atoms)),
        "zero": random.normal(0, 0.2, (HEAD_UNITS + 1, 1)).repeat(atoms, axis=1),
        "value": np.zeros((atoms, HEAD_UNITS + 1, network.VALUE_OUTPUTS)),
        "shared_value": random.normal(0, 0.05, (HEAD_UNITS + 1, network.VALUE_OUTPUTS)),
        "activity": np.array([0.002, *[0.01] * (network.ACTIVITIES - 1)]),
    }
    parameters["head"][...] = 0.5 * parameters["head"] + random.normal(
        0, 0.1, (len(parameters["head"]), HEAD_UNITS, 1)
    )
    parameters["shared_value"][-1, 1:5] = 1, 1, 0.3, 0.3
    return {name: value.astype(np.float32) for name, value in parameters.items()}


def _causal(atoms: int) -> np.ndarray:
    """(earlier atom, atom)"""
    return np.triu(np.ones((atoms, atoms), np.float32), 1)


def _effective(parameters: Tensors) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The head, mean and value tables as they act: an atom sees only the atoms before it."""
    atoms = parameters["mean"].shape[1]
    head, mean = parameters["head"].copy(), parameters["mean"] * np.float32(MEAN_SCALE)
    head[TRUNK_UNITS:-1] *= np.tile(_causal(atoms), (2, 1))[:, None]
    mean[-atoms:] *= _causal(atoms)
    return head, mean, parameters["value"] + parameters["shared_value"]


def loss_and_gradients(parameters: Tensors, records: np.ndarray) -> tuple[float, Tensors]:
    """The bits that the network spends on (n, record size) records, and the gradient of their mean."""
    atoms, count = parameters["mean"].shape[1], len(records)
    is_occupied = network.record_fields(records, atoms)["codes"].any(axis=1)
    fields = network.record_fields(records[np.argsort(~is_occupied, kind="stable")], atoms)
    occupied = int(is_occupied.sum())

    signed = _looked_up(_CODE_CURVE, fields["neighbours"])
    ones = np.ones((count, 1), np.float32)
    inputs = np.concatenate(
        [np.abs(signed), signed, _looked_up(_SIGNED_CURVE, fields["summaries"]), ones], axis=1
    )
    trunk = np.clip(inputs @ parameters["trunk"], 0, 16)
    logits = trunk @ parameters["occupancy"][:-1] + parameters["occupancy"][-1]
    nats, error = _logistic_loss(logits, np.arange(count) < occupied)
    priced = fields["in_run"] == 0
    error *= priced
    head_nats, gradients, from_head = _head(
        parameters, trunk[:occupied], {k: v[:occupied] for k, v in fields.items()}
    )

    back = error[:, None] * parameters["occupancy"][:-1]
    back[:occupied] += from_head + ACTIVITY_COST
    back *= trunk > 0
    gradients["trunk"] = inputs.T @ back
    gradients["occupancy"] = np.append(error @ trunk, error.sum())
    return (float(nats @ priced) + head_nats) / np.log(2), {
        name: value / count for name, value in gradients.items()
    }


def _head(parameters: Tensors, trunk: np.ndarray, fields: Tensors) -> tuple[float, Tensors, np.ndarray]:
    """At occupied positions: nats, gradients, and the gradient for the trunk's output."""
    codes = fields["codes"]
    count, atoms = codes.shape
    head, mean, value = _effective(parameters)
    raw = [
        fields["neighbours"].clip(-511, 511),
        fields["summaries"][:, :DIFFERENCES] * np.float32(1 / 64),
        codes.clip(-511, 511),
    ]
    raw_inputs = np.concatenate(raw, axis=1, dtype=np.float32)
    early_means = raw_inputs[:, :-atoms] @ mean[:-atoms]
    means = early_means + raw_inputs[:, -atoms:] @ mean[-atoms:]
    early, early_slope = _compand(early_means)
    spread, colour = (_looked_up(_SIGNED_CURVE, fields[name]) for name in ("spread", "colour"))

    # Atoms lead the axes from here on, so that each atom's own tables apply by one batched product.
    own = _looked_up(_CODE_CURVE, codes)
    inputs = np.concatenate([trunk, np.abs(own), own, np.ones((count, 1), np.float32)], axis=1)
    lanes = np.stack([spread.T, np.abs(early.T), np.abs(colour.T)], axis=1)
    by_atom = head.transpose(2, 1, 0).reshape(atoms * HEAD_UNITS, -1)
    lane_weights = np.ascontiguousarray(parameters["lane_features"].transpose(2, 1, 0))
    units = (by_atom @ inputs.T).reshape(atoms, HEAD_UNITS, count)
    units += lane_weights @ lanes
    np.clip(units, 0, 16, out=units)
    zero = np.ascontiguousarray(parameters["zero"].T)
    nats, error = _logistic_loss((zero[:, None, :-1] @ units)[:, 0] + zero[:, -1:], codes.T != 0)
    back = zero[:, :-1, None] * error[:, None]

    atom, position = np.nonzero(codes.T)
    chosen = np.concatenate([units[atom, :, position], np.ones((len(atom), 1), np.float32)], axis=1)
    groups = np.searchsorted(atom, np.arange(1, atoms))
    outputs = np.concatenate(
        [part @ table for part, table in zip(np.split(chosen, groups), value, strict=True)]
    )
    predictions = means[position, atom], fields["colour"][position, atom] * np.float32(1 / 64)
    value_nats, back_outputs, back_means = _values(outputs, codes[position, atom], *predictions)
    parts = np.split(back_outputs, groups)
    back[atom, :, position] += np.concatenate(
        [part @ table[:-1].T for part, table in zip(parts, value, strict=True)]
    )
    back *= units > 0

    back_mean = np.zeros_like(means)
    back_mean[position, atom] = back_means
    back_early = (lane_weights[:, None, :, 1] @ back)[:, 0].T * np.sign(early) * early_slope + back_mean
    flat = back.reshape(atoms * HEAD_UNITS, count)
    gradients = {
        "head": (flat @ inputs).reshape(atoms, HEAD_UNITS, -1).transpose(2, 1, 0),
        "lane_features": (back @ lanes.swapaxes(1, 2)).transpose(2, 1, 0),
        "zero": np.concatenate([(units @ error[:, :, None])[:, :, 0].T, error.sum(axis=1)[None]]),
        "value": np.array([a.T @ b for a, b in zip(np.split(chosen, groups), parts, strict=True)]),
        "mean": MEAN_SCALE
        * np.concatenate([raw_inputs[:, :-atoms].T @ back_early, raw_inputs[:, -atoms:].T @ back_mean]),
    }
    gradients["shared_value"] = gradients["value"].sum(axis=0)
    return float(nats.sum()) + value_nats, gradients, flat.T @ by_atom[:, :TRUNK_UNITS]


def _values(
    outputs: np.ndarray, values: np.ndarray, mean: np.ndarray, colour: np.ndarray
) -> tuple[float, np.ndarray, np.ndarray]:
    """For non-zero values: nats, and the gradients for the value layer's outputs and for the linear mean."""
    count, width = outputs.shape
    lean, slope = _compand(mean)
    colour_lean, _ = _compand(colour)
    nats, error = _logistic_loss(
        outputs[:, 0] + outputs[:, 1] * lean + outputs[:, 2] * colour_lean, values > 0
    )
    back_mean = error * outputs[:, 1] * slope

    # One row for each unary flag of each value.
    bins = np.searchsorted(BIN_STARTS, np.abs(values), side="right") - 1
    flags = np.minimum(bins + 1, len(BIN_STARTS) - 1)
    owner = np.arange(count).repeat(flags)
    flag = np.arange(len(owner)) - (np.cumsum(flags) - flags)[owner]
    sign, edge = np.sign(values[owner]).astype(np.float32), (BIN_STARTS[flag + 1] - 0.5).astype(np.float32)
    (beyond, beyond_slope), (colour_beyond, _) = (
        _compand(sign * mean[owner] - edge),
        _compand(sign * colour[owner] - edge),
    )
    output, gain = owner * width + 5 + np.minimum(flag, LEARNED_BINS - 1), outputs[owner, 3]
    logits = outputs.ravel()[output] + gain * beyond + outputs[owner, 4] * colour_beyond
    flag_nats, flag_error = _logistic_loss(logits, flag < bins[owner])

    back = np.bincount(output, flag_error, outputs.size).astype(np.float32).reshape(count, width)
    back[:, 0], back[:, 1], back[:, 2] = error, error * lean, error * colour_lean
    back[:, 3] = np.bincount(owner, flag_error * beyond, count)
    back[:, 4] = np.bincount(owner, flag_error * colour_beyond, count)
    back_mean += np.bincount(owner, flag_error * gain * beyond_slope * sign, count)
    raw_bits = np.maximum((bins - 1) >> 1, 0).sum()
    return float(nats.sum() + flag_nats.sum() + raw_bits * np.log(2)), back, back_mean


def to_integers(parameters: Tensors) -> np.ndarray:
    """The flat int16 network. Weights are rounded coarsely, so that packs compress."""
    atoms = parameters["mean"].shape[1]
    head, mean, value = _effective(parameters)
    flat = np.zeros(network.network_size(atoms))
    tables, inputs = network.tables(flat, atoms), SLOTS * atoms

    def weights(values: np.ndarray) -> np.ndarray:
        return np.rint(values * 128) * 32

    def by_sign(sizes: np.ndarray, signed: np.ndarray) -> np.ndarray:
        return np.stack([sizes + signed, sizes - signed], axis=1)

    sizes, signed, summaries, bias = np.split(parameters["trunk"], [inputs, 2 * inputs, -1])
    means = np.split(np.rint(mean * 1024) * 16, [inputs, -atoms])
    neighbours = tables["neighbours"].reshape(inputs, 2, -1)
    neighbours[..., :TRUNK_UNITS] = weights(by_sign(sizes, signed))
    neighbours[..., TRUNK_UNITS:][..., :atoms] = by_sign(0 * means[0], means[0])
    tables["summaries"][:, :TRUNK_UNITS] = summaries * 4096
    tables["summaries"][:DIFFERENCES, TRUNK_UNITS:][:, :atoms] = means[1]
    tables["trunk_bias"][:] = bias * 256
    tables["occupancy"][:] = parameters["occupancy"][:-1] * 4096
    tables["occupancy_bias"][:] = parameters["occupancy"][-1] * 256
    tables["head"][..., :atoms] = weights(head[:TRUNK_UNITS])
    tables["head_bias"][:, :atoms] = head[-1] * 256
    tables["lane_features"][..., :atoms] = weights(parameters["lane_features"])
    tables["earlier"][:, :, :-1, :atoms] = weights(by_sign(*np.split(head[TRUNK_UNITS:-1], 2)))
    tables["earlier"][:, :, -1, :atoms] = by_sign(0 * means[2], means[2])
    tables["zero"][:-1, :atoms] = weights(parameters["zero"][:-1])
    tables["zero"][-1, :atoms] = parameters["zero"][-1] * 256
    tables["value"][:, :-1] = weights(value[:, :-1])
    tables["value"][:, -1] = value[:, -1] * 256
    tables["activity"][:] = parameters["activity"] * 32768
    return np.rint(flat).clip(-32767, 32767).astype(np.int16)


def from_integers(flat: np.ndarray, atoms: int) -> Tensors:
    """Parameters to go on training from. `to_integers` gives the same network back."""
    tables = network.tables(flat.astype(np.float32), atoms)

    def by_kind(rows: np.ndarray) -> list[np.ndarray]:
        return [(rows[:, 0] + rows[:, 1]) / 2, (rows[:, 0] - rows[:, 1]) / 2]

    sizes, signed = by_kind(tables["neighbours"].reshape(SLOTS * atoms, 2, -1))
    earlier = by_kind(tables["earlier"][..., :atoms])
    trunk = np.concatenate([sizes, signed, tables["summaries"]])
    means = np.concatenate([signed, tables["summaries"][:DIFFERENCES]])[:, TRUNK_UNITS:][:, :atoms]
    head = [
        tables["head"][..., :atoms],
        *(rows[:, :-1] for rows in earlier),
        16 * tables["head_bias"][None, :, :atoms],
    ]
    tables["zero"][-1] *= 16
    tables["value"][:, -1] *= 16
    in_4096ths = {
        "trunk": np.concatenate([trunk[:, :TRUNK_UNITS], 16 * tables["trunk_bias"][None]]),
        "mean": np.concatenate([means, earlier[1][:, -1]]) / (4 * MEAN_SCALE),
        "occupancy": np.append(tables["occupancy"], 16 * tables["occupancy_bias"]),
        "head": np.concatenate(head),
        "lane_features": tables["lane_features"][..., :atoms],
        "zero": tables["zero"][:, :atoms],
        "value": tables["value"] - tables["value"].mean(axis=0),
        "shared_value": tables["value"].mean(axis=0),
        "activity": tables["activity"] / 8,
    }
    return {name: table / 4096 for name, table in in_4096ths.items()}
