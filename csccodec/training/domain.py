"""What the driver needs to know of the kind of material that it trains on."""

from collections.abc import Callable, Sequence
from enum import Enum, auto
from typing import Any, NamedTuple, Protocol

import numpy as np

from csccodec.basis.pack import Pack
from csccodec.runtime import Executor

Point = tuple[float, float]  # bytes and dB


class Atoms(Enum):
    """What training is to do with a pack's atoms."""

    KEEP = auto()
    REFINE = auto()
    WARM_START = auto()  # they are new, and far from any optimum


class Content(NamedTuple):
    """What the inputs share. The tables learn from what it leaves, and it joins them only at the end."""

    unaided: Sequence[Any]  # the held-out inputs, as they are without it
    added_to: Callable[[Pack, Executor], Pack]
    seconds: float  # about how long that takes


class Learner(Protocol):
    """A checkpoint holds only `pack()`, so a learner must be able to start from that, at any progress."""

    def step(self, progress: float, executor: Executor) -> None:
        """A second or so of work. `progress` runs from 0 to 1. The result must not depend on the executor."""

    def pack(self) -> Pack: ...


class Domain(Protocol):
    """The inputs, of which some are set aside. The two static methods run on the executor."""

    noun: str  # for one input
    shipped: Sequence[str]  # the packs that code such inputs; training starts from the best of them
    peer: str  # the standard codec that the report names
    peer_levels: Sequence[float]  # four or more, or none if the peer is not installed
    held_out: Sequence[Any]
    shares: Sequence[float]  # how much of its input each of `held_out` is
    content: Content | None

    def completed(self, pack: Pack) -> Pack:
        """The starting pack with any tables that it lacks for such inputs."""

    def learner(self, start: Pack, atoms: Atoms, random: np.random.Generator) -> Learner: ...

    @staticmethod
    def measure(pack: Pack, sample: Any, quality: float, /) -> Point: ...

    @staticmethod
    def measure_peer(sample: Any, level: float, /) -> Point: ...
