"""The errors that bad input raises, and the warning for a change that the user should know of."""


class CscError(Exception):
    """The base of every error that bad input raises. Its message is one line."""


class InputError(CscError, ValueError):
    """An array, a setting or another program's file cannot be used."""


class FormatError(CscError):
    """A .csc file or a basis pack is damaged, cut short or from a later version."""


class LimitError(CscError):
    """A file asks for more than the limits allow."""


class MemoryLimitError(LimitError):
    """A job would take more memory than it may have."""

    needed = 0  # bytes


class BasisError(CscError):
    """The basis pack is missing, or is not the one that the file needs."""


class MissingExtraError(CscError):
    """An optional part is not installed."""

    def __init__(self, feature: str, extra: str) -> None:
        super().__init__(feature, extra)

    def __str__(self) -> str:
        feature, extra = self.args
        return f"{feature} needs the extra '{extra}': run pip install \"csccodec[{extra}]\""


class CscWarning(UserWarning):
    """Pixels or metadata were changed on the way in or out."""

    names_its_file = False


class LossWarning(CscWarning):
    """Something in the source is not kept, or is damaged. `csc encode --strict` refuses such a source."""
