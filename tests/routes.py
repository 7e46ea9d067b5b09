from contextlib import contextmanager

from csccodec.kernels import _native


@contextmanager
def routes_taken():
    """Afterwards the set holds the routes of synthesis whose kernels ran inside the block."""
    taken, before = set(), _native.regions_drawn()
    yield taken
    counts = zip(("direct", "fft"), before, _native.regions_drawn(), strict=True)
    taken.update(route for route, first, last in counts if last != first)
