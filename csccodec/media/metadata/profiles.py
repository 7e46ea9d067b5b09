"""ICC profiles: whether one fits a picture, and CMYK through one to sRGB."""

from __future__ import annotations

import io
from dataclasses import replace
from typing import TYPE_CHECKING

from csccodec.core.notices import report_loss
from csccodec.core.picture import Picture
from csccodec.media.pictures.samples import is_colour

if TYPE_CHECKING:
    from PIL.Image import Image


def _colour_space(profile: bytes) -> str | None:
    """RGB, GRAY, CMYK and so on. None if this is not a profile."""
    return profile[16:20].decode("ascii", "replace").strip() if profile[36:40] == b"acsp" else None


def without_misfit_profile(picture: Picture) -> Picture:
    if picture.metadata.icc is None:
        return picture
    space = _colour_space(picture.metadata.icc)
    needed = "RGB" if is_colour(picture.pixels) else "GRAY"
    if space == needed:
        return picture
    reason = f"it is for {space} and the pixels are {needed}" if space else "it is damaged"
    report_loss(f"the ICC profile was dropped: {reason}")
    return replace(picture, metadata=replace(picture.metadata, icc=None))


def cmyk_to_srgb(image: Image, profile: bytes | None) -> Image:
    from PIL import ImageCms

    if profile and _colour_space(profile) == "CMYK":
        try:
            converted = ImageCms.profileToProfile(
                image,
                ImageCms.ImageCmsProfile(io.BytesIO(profile)),
                ImageCms.createProfile("sRGB"),
                outputMode="RGB",
            )
        except (ImageCms.PyCMSError, OSError):
            converted = None
        if converted is not None:
            report_loss("CMYK was converted to sRGB through its ICC profile")
            return converted
    report_loss("CMYK was converted to sRGB by a plain formula, because it has no usable ICC profile")
    return image.convert("RGB")
