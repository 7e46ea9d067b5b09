"""Keeps BLAS from starting threads of its own beside the solvers'."""

from contextlib import AbstractContextManager
from functools import cache

from threadpoolctl import ThreadpoolController


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()  # it searches the loaded libraries, which takes milliseconds


def single_threaded_blas() -> AbstractContextManager:
    return _controller().limit(limits=1, user_api="blas")
