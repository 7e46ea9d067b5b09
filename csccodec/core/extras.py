"""Libraries that only an extra installs."""

from importlib import import_module
from types import ModuleType

from csccodec.core.errors import MissingExtraError


def import_extra(module: str, feature: str, extra: str) -> ModuleType:
    try:
        return import_module(module)
    except ImportError:
        raise MissingExtraError(feature, extra) from None
