"""Which of a pack's tables code which planes of a frame."""

from csccodec.basis.pack import Pack
from csccodec.core.errors import BasisError


def residual_tables(pack: Pack) -> Pack:
    if pack.residual is None:
        raise BasisError(
            f"the basis pack {pack.id.hex()} is for still pictures; clips need one such as 'video'"
        )
    return pack.residual
