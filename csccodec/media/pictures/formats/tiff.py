"""Reads TIFF: which of a file's directories are its pages, and what goes with each."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, BinaryIO

import numpy as np
import tifffile
from tifffile import COMPRESSION, PHOTOMETRIC

from csccodec.core.errors import InputError
from csccodec.core.notices import notify
from csccodec.core.picture import Metadata, Picture
from csccodec.media import refusals
from csccodec.media.metadata import tiff_tags
from csccodec.media.metadata.tags import SHORT, Directory, TagReader, integers_tag
from csccodec.media.pictures.accounting import report_damage, report_unkept, trailer
from csccodec.media.pictures.formats import tiff_pixels, tiff_writer
from csccodec.media.pictures.formats.tiff_metadata import read_metadata
from csccodec.media.pictures.samples import has_alpha, rescale

_SENSOR_DATA = (PHOTOMETRIC.CFA, PHOTOMETRIC.LINEAR_RAW)
_RAW_COMPRESSIONS = (262, 32767, 32769, 32770, 32772, 34713, 65535)
_LOSSY = (COMPRESSION.OJPEG, COMPRESSION.JPEG, COMPRESSION.JPEG_LOSSY)
_PIXELS_OF_ROUNDING = 2

# With no handler at all, logging would print tifffile's remarks on a damaged file beside our one line.
logging.getLogger("tifffile").addHandler(logging.NullHandler())


@dataclass
class Page:
    directory: Any  # tifffile's
    mask: Any = None
    planes: int = 1  # a whole stack may lie behind one directory


def read(file: BinaryIO, max_pixels: int) -> Picture:
    tiff = Tiff(file, max_pixels)
    if tiff.count > 1:
        raise InputError(f"is a stack of {tiff.count} pages, not a still picture")
    (metadata,) = tiff.read_metadata()
    (picture,) = tiff.pictures(tiff.pages[0], metadata)
    return replace(picture, source_is_lossy=tiff.pages[0].directory.compression in _LOSSY)


class Tiff:
    """A file's pages. Thumbnails, the smaller levels of a pyramid and masks do not count as pages."""

    def __init__(self, file: BinaryIO, max_pixels: int) -> None:
        file.seek(0)
        self._file, self._max_pixels = file, max_pixels
        # For ScanImage, tifffile would work out where the pages are and not read their tags.
        self._tiff: Any = tifffile.TiffFile(file, name="picture.tif", is_scanimage=False)
        self._unkept: list[str] = []
        self._damage: list[str] = []
        chain = [self._tiff.pages.get(number).aspage() for number in range(len(self._tiff.pages))]
        if not chain:
            raise ValueError("it is cut short before its first page")
        families = [[each, *(child.aspage() for child in each.pages or ())] for each in chain]
        self._last_offset = chain[-1].offset
        self._directories = [each for family in families for each in family]
        if any(map(_is_raw, self._directories)):
            raise refusals.camera_raw()
        self.pages = self._choose_pages(families)
        for page in self.pages:
            tiff_pixels.check_page(page.directory, max_pixels)
            page.planes = page.directory.imagedepth
        if len(self.pages) == 1:
            self.pages[0].planes = max(self.pages[0].planes, self._planes_behind(self.pages[0].directory))
        self.count = sum(page.planes for page in self.pages)

    def _choose_pages(self, families: list[list[Any]]) -> list[Page]:
        """A family is a directory with its subdirectories. Its largest is the picture, marked so or not."""
        pictures = [[each for each in family if not _is_mask(each)] for family in families]
        largest = [max(family, key=_area) for family in pictures if family]
        pages = [Page(each) for each in largest if not each.is_reduced]
        if not pages:
            raise InputError(
                "holds only a preview, and may be a camera's raw file; export the full picture first"
            )
        starts = {page.directory.offset: page for page in pages}
        page = pages[0]
        for each in self._directories:
            page = starts.get(each.offset, page)
            owner = page.directory
            if each is owner or _is_smaller_copy(each, owner):
                continue
            has_room = page.mask is None and not owner.extrasamples
            if _is_mask(each) and has_room and each.shaped[1:4] == owner.shaped[1:4]:
                tiff_pixels.check_page(each, self._max_pixels)
                page.mask = each
            else:
                kind = "mask" if _is_mask(each) else "attached picture"
                self._unkept.append(f"the {kind} of {each.imagewidth}×{each.imagelength}")
        return pages

    def _planes_behind(self, directory: Any) -> int:
        """ImageJ, MetaMorph and tifffile may store further planes straight after those of one directory."""
        if self._tiff.is_stk:
            stated = self._tiff.stk_metadata["NumberPlanes"]
        elif directory.is_shaped and '"truncated"' in directory.description:
            stated = self._tiff.series[0].size // directory.size
        else:
            stated = (self._tiff.imagej_metadata or {}).get("images", 1)
        if stated <= 1:
            return 1
        end = directory.dataoffsets[0] + stated * directory.nbytes
        overlaps = directory.dataoffsets[0] < directory.offset < end
        if directory.is_final and not overlaps and end <= self._tiff.filehandle.size:
            return stated
        if stated != directory.samplesperpixel:  # or else it counts the channels
            self._damage.append(f"its description counts {stated} pages, but only the first is in the file")
        return 1

    def read_metadata(self) -> list[Metadata]:
        """That of each page. It reports all that the file holds beyond pixels and metadata."""
        reader, found, unkept = TagReader(self._file), [], list(self._unkept)
        for page in self.pages:
            storage = _storage_tags(page.directory, reader.order, keeps_palette=self.count > 1)
            metadata, words = read_metadata(reader, page.directory.offset, storage)
            first = self._directories[0]
            if len(self.pages) == 1 and first is not page.directory:
                # A preview that comes first has the tags that describe the whole file.
                outer, more = read_metadata(reader, first.offset, {})
                fields = {name: value for name, value in vars(outer).items() if not getattr(metadata, name)}
                if len(outer.exif or b"") > len(metadata.exif or b""):
                    fields["exif"] = outer.exif
                metadata, words = replace(metadata, **fields), words + more
            found.append(metadata)
            unkept += words
            if page.mask:
                notify("the transparency mask was taken for alpha")
        for damage in self._damage:
            report_damage(damage)
        if reader.unreadable:
            report_damage(f"its tag {reader.unreadable[0]} cannot be read")
        if reader.next_offset(self._last_offset) not in (0, *(each.offset for each in self._directories)):
            report_damage(f"it is cut short, and the pages after page {self.count} are missing")
        else:
            unkept += trailer(self._file, self._end(reader))
        report_unkept(unkept)
        return found

    def _end(self, reader: TagReader) -> int:
        """Of everything that a directory points to."""
        ends = [
            page.directory.dataoffsets[0] + page.planes * page.directory.nbytes
            for page in self.pages
            if page.planes > page.directory.imagedepth
        ]
        for each in self._directories:
            reader.read(lambda _: False, each.offset)
            ends += [start + size for start, size in zip(each.dataoffsets, each.databytecounts, strict=False)]
            ends.append(each.tags.valueof(513, 0) + each.tags.valueof(514, 0))  # an old-style JPEG stream
        if len(self.pages) > 1:  # tifffile leaves unused copies of a page's values after its directory
            last = self._directories[-1]
            ends.append(reader.link_position(last.offset) + sum(tag.valuebytecount for tag in last.tags))
        return max(reader.extent, *ends)

    def pictures(self, page: Page, metadata: Metadata) -> Iterator[Picture]:
        """Each plane of a page, not yet upright."""
        directory = page.directory
        if page.planes == 1:
            yield self._masked(tiff_pixels.decode_page(directory, self._file, metadata), page.mask)
        elif directory.imagedepth > 1:
            for planes in tiff_pixels.decode_planes(directory, self._file).swapaxes(0, 1):
                yield tiff_pixels.interpret(directory, planes, metadata)
        else:
            stored = directory.dtype.newbyteorder(self._tiff.byteorder)
            for number in range(page.planes):
                self._file.seek(directory.dataoffsets[0] + number * directory.nbytes)
                planes = np.frombuffer(self._file.read(directory.nbytes), stored).astype(directory.dtype)
                yield tiff_pixels.interpret(directory, planes.reshape(directory.shaped)[:, 0], metadata)

    def _masked(self, picture: Picture, mask: Any) -> Picture:
        if mask is None or has_alpha(picture.pixels):
            return picture
        if picture.palette:
            report_unkept(["the palette's indices, because the picture has a mask too"])
        shown = np.atleast_3d(tiff_pixels.decode_page(mask, self._file, Metadata()).pixels)[..., 0]
        alpha = rescale(shown, np.iinfo(shown.dtype).max, picture.pixels.dtype.type)
        return Picture(np.dstack([picture.pixels, alpha]), picture.metadata)


def _area(directory: Any) -> int:
    return directory.imagewidth * directory.imagelength


def _is_raw(directory: Any) -> bool:
    return (
        directory.is_dng
        or directory.photometric in _SENSOR_DATA
        or directory.compression in _RAW_COMPRESSIONS
    )


def _is_mask(directory: Any) -> bool:
    return directory.is_mask or directory.photometric == PHOTOMETRIC.MASK


def _is_smaller_copy(small: Any, full: Any) -> bool:
    """Whether it has the same proportions. A slide's label, which is marked as reduced too, does not."""
    if _area(small) >= _area(full):
        return False
    return (
        abs(small.imagelength - small.imagewidth * full.imagelength / max(full.imagewidth, 1))
        <= _PIXELS_OF_ROUNDING
    )


def _storage_tags(directory: Any, order: str, keeps_palette: bool) -> Directory:
    """What the writer needs to give back the same array, about as compactly."""
    values = {}
    if directory.compression != COMPRESSION.NONE:
        values[tiff_tags.COMPRESSION] = [tiff_writer.DEFLATE]
    if directory.samplesperpixel > 1 and directory.planarconfig == tiff_writer.SEPARATE_PLANES:
        values[tiff_tags.PLANAR] = [tiff_writer.SEPARATE_PLANES]
    if tuple(directory.extrasamples) == (tiff_writer.UNSPECIFIED_CHANNEL,):
        values[tiff_tags.EXTRA_CHANNELS] = [tiff_writer.UNSPECIFIED_CHANNEL]
    is_indexed = keeps_palette and directory.photometric == PHOTOMETRIC.PALETTE
    if is_indexed or directory.photometric == PHOTOMETRIC.MINISWHITE:
        values[tiff_tags.PHOTOMETRIC] = [directory.photometric]
    if directory.colormap is not None and (is_indexed or directory.photometric in tiff_pixels.GREY):
        values[tiff_tags.COLOUR_MAP] = directory.colormap.ravel().tolist()
    return {number: integers_tag(SHORT, each, order) for number, each in values.items()}
