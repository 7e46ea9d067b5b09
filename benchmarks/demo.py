"""Encode and decode the sample photograph, beside JPEG."""

from bisect import bisect_left
from pathlib import Path

from csccodec.compare.codecs.codec import csc_codec
from csccodec.compare.codecs.peers import jpeg
from csccodec.compare.measuring.equal_size import file_nearest_size
from csccodec.compare.measuring.metrics import psnr
from csccodec.compare.measuring.normalisation import read_pixels

SAMPLE = Path(__file__).parent.parent / "samples" / "astronaut.png"
QUALITY = 50


def main() -> None:
    pixels, _ = read_pixels(SAMPLE)
    height, width = pixels.shape[:2]
    csc, peer = csc_codec("psnr"), jpeg()
    ours = csc.encode(pixels, QUALITY)
    our_psnr = psnr(pixels, csc.decode(ours))

    def jpeg_psnr(level: float) -> float:
        return psnr(pixels, peer.decode(peer.encode(pixels, level)))

    levels = peer.all_levels
    as_good = peer.encode(pixels, levels[bisect_left(levels, our_psnr, hi=len(levels) - 1, key=jpeg_psnr)])
    rows = [
        (f"csc -q {QUALITY} --tune psnr", csc, ours),
        ("JPEG of equal size", peer, file_nearest_size(pixels, peer, len(ours))[1]),
        ("JPEG of equal PSNR", peer, as_good),
    ]
    print(f"samples/{SAMPLE.name}, {width}x{height}\n")
    for label, codec, file in rows:
        bpp, decibels = 8 * len(file) / (width * height), psnr(pixels, codec.decode(file))
        print(f"  {label:<24}{len(file):>8,} bytes{bpp:>7.2f} bpp   PSNR {decibels:.2f} dB")
    print(f"\nAt equal PSNR, csc's file is {len(ours) / len(as_good):.0%} of JPEG's size.")


if __name__ == "__main__":
    main()
