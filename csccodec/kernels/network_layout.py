"""The tables of model 1's context networks. `kernels/src/strip.h` agrees."""

import math

TRUNK_UNITS, HEAD_UNITS, LANE_FEATURES = 64, 12, 3
SLOTS, SUMMARIES, ACTIVITIES = 8, 22, 8
VALUE_OUTPUTS = 16
MOST_ATOMS = 64
# Where the bins of a code's magnitude begin, in both models.
BIN_STARTS = (1, 2, 3, *(start << octave for octave in range(1, 15) for start in (2, 3)))[:-1]


def _table_shapes(atoms: int) -> dict[str, tuple[int, ...]]:
    """In the order in which they are stored. Atoms lie side by side in 16, 32 or 64 lanes."""
    lanes = max(16, 1 << (atoms - 1).bit_length())
    return {
        "neighbours": (SLOTS, atoms, 2, TRUNK_UNITS + lanes),
        "summaries": (SUMMARIES, TRUNK_UNITS + lanes),
        "trunk_bias": (TRUNK_UNITS,),
        "occupancy": (TRUNK_UNITS,),
        "head": (TRUNK_UNITS, HEAD_UNITS, lanes),
        "head_bias": (HEAD_UNITS, lanes),
        "lane_features": (LANE_FEATURES, HEAD_UNITS, lanes),
        "earlier": (atoms, 2, HEAD_UNITS + 1, lanes),
        "zero": (HEAD_UNITS + 1, lanes),
        "value": (atoms, HEAD_UNITS + 1, VALUE_OUTPUTS),
        "activity": (ACTIVITIES,),
        "occupancy_bias": (1,),
    }


def network_size(atoms: int) -> int:
    return sum(map(math.prod, _table_shapes(atoms).values()))
