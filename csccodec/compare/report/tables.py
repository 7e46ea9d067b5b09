"""The results as tables of words, for the terminal and for the page."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from csccodec.coding.rate.settings import Settings
from csccodec.compare.codecs.codec import Setup
from csccodec.compare.measuring.bdrate import FEWEST_POINTS, BdRate
from csccodec.compare.results import DefaultEncode, Medium, PictureResult, Results
from csccodec.compare.summary import (
    NOT_MEASURED,
    MeanBdRate,
    pairings,
    picture_bd_rate,
    seconds_per_megapixel,
)

_THIN_COVERAGE = 0.5


@dataclass(frozen=True)
class Table:
    title: str
    heading: list[str]
    rows: list[list[str]]
    text_columns: int = 1  # the others hold figures, and are set to the right
    remarks: Sequence[str] = ()


def counted(count: int, medium: Medium) -> str:
    return f"{count} {medium.noun}" + "s" * (count != 1)


def in_words(rate: BdRate) -> str:
    return str(rate.reason) if rate.percent is None else _difference(rate.percent)


def _difference(percent: float) -> str:
    return f"{abs(percent):.1f}% {'larger' if percent > 0 else 'smaller'}"


def partial_count(results: Results, rate: MeanBdRate) -> str:
    total = len(results.pictures)
    return f" ({rate.pictures} of {total})" if 0 < rate.pictures < total else ""


def savings_table(results: Results) -> Table:
    found, given = pairings(results), [each.curve for each in results.given]
    noun, count = results.medium.noun, counted(len(results.pictures), results.medium)
    caveat = f"{', '.join(given)}: against csc's mean curve, which is fair only on the same {noun}s."
    remarks = [caveat] if given else []
    remarks += [
        f"The {metric.label} curve of {each.against} spans only {coverage:.0%} of that of {each.curve}."
        for each in found
        for metric in results.metrics
        if each.against in given and 0 < (coverage := each.rates[metric.name].coverage or 0) < _THIN_COVERAGE
    ]
    return Table(
        f"Size of csc's files at equal quality (BD-rate), mean of {count}",
        ["curve", "against", *(metric.label for metric in results.metrics)],
        [
            [
                each.curve,
                each.against,
                *(in_words(r) + partial_count(results, r) for r in each.rates.values()),
            ]
            for each in found
        ],
        text_columns=2,
        remarks=remarks,
    )


def real_sizes_table(results: Results) -> Table:
    def row(label: str, files: list[DefaultEncode]) -> list[str]:
        before, after = sum(file.source_bytes for file in files), sum(file.bytes for file in files)
        return [label, str(len(files)), f"{before:,}", f"{after:,}", _difference(100 * (after / before - 1))]

    files = [picture.default_encode for picture in results.pictures if picture.default_encode]
    formats = sorted({file.source_format for file in files})
    rows = [row(name, [file for file in files if file.source_format == name]) for name in formats]
    remarks = ["This is what you would save. BD-rates compare fresh encodes of the pixels, not your files."]
    if left_out := len(results.pictures) - len(files):
        remarks.append(f"Left out: {counted(left_out, results.medium)}, not encoded whole.")
    return Table(
        f"Your files as they are, and after a default csc encode (lossy, quality {Settings.quality})",
        ["format", "files", "bytes now", "as .csc", "change"],
        rows + ([row("all", files)] if len(rows) > 1 else []),
        remarks=remarks,
    )


def times_table(results: Results) -> Table:
    return Table(
        f"Milliseconds a megapixel, on one core, near {results.medium.usual_bpp:g} bpp",
        ["codec", "encode", "decode"],
        [
            [setup.curve, *(f"{1000 * time:,.1f}" for time in seconds)]
            for setup in results.codecs
            if (seconds := seconds_per_megapixel(results, setup))
        ],
    )


def pictures_tables(results: Results) -> Iterator[Table]:
    """One for each metric and each of csc's curves that it scored."""

    def row(picture: PictureResult, ours: Setup, metric: str) -> list[str]:
        rates = (
            picture_bd_rate(picture, rival.curve, metric, ours.curve) for rival in results.rivals_of(ours)
        )
        size = f"{picture.width}×{picture.height}" + f", {picture.frames} frames" * (picture.frames > 1)
        return [picture.name, size, *map(in_words, rates)]

    for metric in results.metrics:
        for ours in results.ours:
            if any(picture.curve(ours.curve, metric.name) for picture in results.pictures):
                yield Table(
                    f"Size of {ours.curve} at equal {metric.label}",
                    [results.medium.noun, "pixels", *(rival.curve for rival in results.rivals_of(ours))],
                    [row(picture, ours, metric.name) for picture in results.pictures],
                )


def settings_table(results: Results) -> Table:
    rows = [[setup.curve, setup.options, setup.version] for setup in results.codecs]
    rows += [[given.curve, "given with --curve", given.source] for given in results.given]
    return Table("What made each curve", ["curve", "options", "source"], rows, text_columns=3)


def picture_notes(results: Results, picture: PictureResult) -> list[str]:
    """One line for each change to the picture, and for each BD-rate that is missing or rests on little."""
    notes = list(picture.notes)
    for ours in results.ours:
        if len(picture.points_of(ours.curve)) < FEWEST_POINTS:
            continue  # the user chose so few qualities
        whose = f" of {ours.curve}" * (len(results.ours) > 1)
        for metric in results.metrics:
            peers_by_reason: dict[str, list[str]] = {}
            for peer in results.peers:
                rate = picture_bd_rate(picture, peer.curve, metric.name, ours.curve)
                if rate.reason and rate.reason != NOT_MEASURED:  # the picture's own notes say why
                    peers_by_reason.setdefault(rate.reason, []).append(peer.curve)
                elif rate.coverage is not None and rate.coverage < _THIN_COVERAGE:
                    share = f"{rate.coverage:.0%} of that of {ours.curve}"
                    notes.append(f"the {metric.label} curve of {peer.curve} spans only {share}")
            for reason, labels in peers_by_reason.items():
                notes.append(f"no {metric.label} BD-rate{whose} against {', '.join(labels)}: {reason}")
    return [f"{picture.name}: {note}" for note in notes]


def as_text(results: Results) -> str:
    tables = savings_table(results), real_sizes_table(results), times_table(results)
    return "\n\n".join(_aligned(table) for table in tables if table.rows)


def _aligned(table: Table) -> str:
    rows, left = [table.heading, *table.rows], table.text_columns
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "   ".join([*map(str.ljust, row[:left], widths), *map(str.rjust, row[left:], widths[left:])])
        for row in rows
    ]
    blocks = ["\n".join(f"  {line}" for line in block) for block in (lines, table.remarks) if block]
    return "\n\n".join([table.title, *blocks])
