"""A movie's tags and chapters, and the dates that camcorders write among the frames."""

from collections.abc import Mapping
from datetime import datetime
from fractions import Fraction
from typing import Any

from csccodec.core.clip import Chapter, Tags

DATE = "creation_time"
MICROSECOND = Fraction(1, 10**6)
AVCHD_UUID = bytes.fromhex("17ee8c60f84d11d98cd60800200c9a66")

# What programs note about the file itself. It would be untrue of another file.
_PROGRAM_NOTES = {
    *("major_brand", "minor_version", "compatible_brands"),
    *("encoder", "software", "handler_name", "vendor_id"),
    *("duration", "bps", "number_of_frames", "number_of_bytes", "alpha_mode", "filesize", "encoder_options"),
    *("_statistics_writing_app", "_statistics_writing_date_utc", "_statistics_tags", "itunsmpb"),
    *("wmfsdkversion", "wmfsdkneeded", "isvbr", "deviceconformancetemplate", "aspectratiox", "aspectratioy"),
    *("uid", "generation_uid", "product_uid", "material_package_umid", "file_package_umid"),
    *("operational_pattern_ul", "product_version_num", "toolkit_version_num", "application_platform"),
}
_UNSET = {("language", "und"), (DATE, "1970-01-01T00:00:00.000000Z")}


def tags_in(metadata: Mapping[str, str]) -> dict[str, str]:
    """Those that say something of the recording. FFmpeg repeats some with their language, as location-eng."""
    return {
        name: value
        for name, value in metadata.items()
        if name.lower().removesuffix("-eng") not in _PROGRAM_NOTES
        and (name.lower(), value) not in _UNSET
        and not (name[-4:-3] == "-" and metadata.get(name[:-4]) == value)
        and value
    }


def stream_tags(stream: Any) -> dict[str, str]:
    """Without the date, which is the movie's. FFmpeg reads an MP4 track's title back as its name."""
    found = tags_in(stream.metadata)
    return {"title" if name == "name" else name: found[name] for name in found if name.lower() != DATE}


def missing_tags(wanted: Tags, found: Tags) -> list[str]:
    """In words. A container may store a tag under another name."""
    values = {_comparable(value) for _, value in found}
    return [f"the tag {name!r}" for name, value in wanted if _comparable(value) not in values]


def _comparable(value: str) -> str:
    """Dates have several spellings, and most containers count whole seconds."""
    try:
        return datetime.fromisoformat(value).isoformat()[:19] if len(value) > 15 else value
    except ValueError:
        return value


def with_zone(date: str) -> str:
    """FFmpeg would take a date without one for local time, and shift it."""
    try:
        parsed = datetime.fromisoformat(date)
    except ValueError:
        return date
    return date if parsed.tzinfo else f"{parsed.isoformat()}Z"


def chapters_in(movie: Any) -> tuple[Chapter, ...]:
    return tuple(
        Chapter(
            round(each["start"] * each["time_base"] / MICROSECOND),
            round(each["end"] * each["time_base"] / MICROSECOND),
            tuple(each["metadata"].items()),
        )
        for each in movie.chapters()
    )


def avchd_date(message: bytes) -> str | None:
    """From the private SEI message of an AVCHD camcorder: entries of five bytes, with decimal digits."""
    entries = {message[at]: message[at + 1 : at + 5] for at in range(21, len(message) - 4, 5)}
    if message[16:20] != b"MDPM" or not {0x18, 0x19} <= entries.keys():
        return None
    zone = entries[0x18][0]
    offset = f"{'-' if zone & 0x20 else '+'}{zone >> 1 & 15:02}{30 * (zone & 1):02}"
    return _date((entries[0x18][1:] + entries[0x19]).hex() + offset, "%Y%m%d%H%M%S%z")


def dv_date(frame: bytes) -> str | None:
    """From the packs of five bytes in a DV frame's three blocks of auxiliary data."""
    places = (80 * block + 3 + 5 * pack for block in (3, 4, 5) for pack in range(15))
    packs = {frame[at]: frame[at + 2 : at + 5] for at in places if at + 5 <= len(frame)}
    if not {0x62, 0x63} <= packs.keys():
        return None
    masks = b"\x3f\x1f\xff\x7f\x7f\x3f"
    digits = bytes(value & mask for value, mask in zip(packs[0x62] + packs[0x63], masks, strict=True)).hex()
    return None if digits.startswith("010170") else _date(digits, "%d%m%y%S%M%H")


def _date(digits: str, layout: str) -> str | None:
    try:
        return datetime.strptime(digits, layout).isoformat()
    except ValueError:
        return None
