"""What a clip's file holds, without decoding its frames."""

from typing import Any, BinaryIO

from csccodec.container.audio import audio_size, tracks_size
from csccodec.container.clip_reader import ClipFile
from csccodec.core.clip import Tags
from csccodec.media.clips.display_matrix import rotation_of


def _printable(tags: Tags) -> dict[str, str]:
    """A tag may hold bytes that are not text, or that would steer a terminal."""

    def text(value: str) -> str:
        return "".join(each if each.isprintable() else "\N{REPLACEMENT CHARACTER}" for each in value)

    return {text(name): text(value) for name, value in tags}


def describe_clip(file: BinaryIO) -> dict[str, Any]:
    """Ready for JSON. Every checksum is verified; no pack is needed and no pixel limit applies."""
    clip_file = ClipFile(file)
    clip, sampling = clip_file.clip, clip_file.clip.sampling
    frames: list[dict[str, Any]] = []
    ticks, audio_bytes = 0, tracks_size(clip.audio)
    for stored in clip_file.frames():
        time, duration = clip.regular_timing(stored.number)
        ticks += duration + stored.drift[1]
        audio_bytes += audio_size(stored.audio)
        frames.append(
            {
                "number": stored.number,
                "type": stored.kind,
                "bytes": len(stored.body) + len(stored.alpha),
                "time": float((time + stored.drift[0]) * clip.tick),
            }
        )
    size, seconds = clip_file.position, float(ticks * clip.tick)
    return {
        "version": clip_file.version,
        "width": sampling.width,
        "height": sampling.height,
        "layout": sampling.layout + (" + alpha" if clip.alpha else ""),
        "bit_depth": sampling.bit_depth,
        "lossless": not clip_file.pack_id,
        "basis": clip_file.pack_id.hex() or None,
        "basis_embedded": clip_file.embedded_pack is not None,
        "bytes": size,
        "bpp": 8 * size / (len(frames) * sampling.width * sampling.height),
        "frame_count": len(frames),
        "fps": str(clip.rate),
        "seconds": seconds,
        "bitrate": round(8 * (size - audio_bytes) / seconds) if seconds > 0 else None,
        "plays": clip.plays,
        "aspect": "{}:{}".format(*clip.aspect) if all(clip.aspect) else "unknown",
        "interlacing": clip.interlacing,
        "siting": clip.siting,
        "range": clip.range,
        "colour": dict(zip(("primaries", "transfer", "matrix"), clip.colour, strict=True)),
        "rotation": rotation_of(clip),
        "sound": ", ".join(track.codec for track in clip.audio) or None,
        "sound_bytes": audio_bytes,
        **({"source_layout": clip.coarse_layout} if clip.coarse_layout else {}),
        **({"tags": _printable(clip.tags + clip.video_tags)} if clip.tags or clip.video_tags else {}),
        **({"chapters": len(clip.chapters)} if clip.chapters else {}),
        "metadata": clip.metadata.summary(),
        **(provenance.summary() if (provenance := clip_file.provenance()) else {}),
        "frames": sorted(frames, key=lambda frame: frame["number"]),
    }
