"""How a .csc file is given back as the kind of file that it was."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from csccodec.container.provenance import Provenance
from csccodec.core.notices import notify
from csccodec.media.formats import FORMAT_BY_EXTENSION, OUTPUT_FORMATS

if TYPE_CHECKING:
    from csccodec.core.clip import Clip


@dataclass(frozen=True)
class Restoration:
    extension: str  # names the format to write
    suffix: str  # ends the file's name. It is the source's own, in its own case, if its kind can be written.
    remark: str = ""  # why it is not the source's kind

    def explain(self) -> None:
        if self.remark:
            notify(f"{self.remark}, so it comes back as {self.extension.upper()}")


def still_restoration(record: Provenance | None) -> Restoration:
    name = record.format if record else ""
    kinds = ("PNM", "PGM", "PBM", "PAM") if name == "PNM" else (name,)
    extensions = [each for known in OUTPUT_FORMATS if known.name in kinds for each in known.extensions]
    if name == "PNM" and record and record.suffix[1:].lower() not in extensions:
        extensions = ["pam"]  # the one that holds every PNM picture
    return _restoration(record, extensions, "png")


def clip_restoration(record: Provenance | None, clip: "Clip") -> Restoration:
    from csccodec.media.clips.containers import CONTAINER_BY_EXTENSION  # a still picture never needs these
    from csccodec.media.clips.writing import default_extension, original_extension

    if not (record and record.format):
        return _restoration(record, [], "mkv" if clip.audio else default_extension(clip))
    nearest = original_extension(record.format, clip)
    kind = CONTAINER_BY_EXTENSION.get(nearest) or FORMAT_BY_EXTENSION.get(nearest)
    if kind is None:
        return _restoration(record, [nearest], nearest)
    return _restoration(record, list(kind.extensions) if kind.name == record.format else [], nearest)


def _restoration(record: Provenance | None, extensions: list[str], otherwise: str) -> Restoration:
    if not (record and record.format):
        return Restoration(otherwise, f".{otherwise}", "does not record its source's format")
    if not extensions:
        return Restoration(otherwise, f".{otherwise}", f"was {record.format}, which cannot be written")
    own = record.suffix[1:].lower()
    extension = own if own in extensions else extensions[0]
    return Restoration(extension, record.suffix if record.fingerprint else f".{extension}")
