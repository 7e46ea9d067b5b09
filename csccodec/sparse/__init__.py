"""The mathematics of convolutional sparse coding. No files, no bits.

`infer`, `reconstruct` and `learn` solve  ½‖x − Σ dₖ ∗ zₖ‖² + β‖z‖₁  with  ‖dₖ‖ ≤ 1.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from csccodec.sparse.inference import infer, reconstruct
    from csccodec.sparse.learning import learn
    from csccodec.sparse.results import Inferred, Iteration, Learned

__all__ = ["Inferred", "Iteration", "Learned", "infer", "learn", "reconstruct"]

# Loaded on first use: the solvers import SciPy, and the codec imports this package.
_MODULES = {"infer": "inference", "reconstruct": "inference", "learn": "learning"}


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES.get(name, 'results')}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
