"""The results as tables of words, for the terminal and for the page. A table's first row is its heading."""

from csccodec.compare.measuring.bdrate import BdRate
from csccodec.compare.results import Medium, PictureResult, Results
from csccodec.compare.summary import NOT_MEASURED, mean_bd_rate, picture_bd_rate, seconds_per_megapixel

Table = list[list[str]]

_THIN_COVERAGE = 0.5


def counted(count: int, medium: Medium) -> str:
    return f"{count} {medium.noun}" + "s" * (count != 1)


def in_words(rate: BdRate) -> str:
    if rate.percent is None:
        return str(rate.reason)
    return f"{abs(rate.percent):.1f}% {'larger' if rate.percent > 0 else 'smaller'}"


def savings_title(results: Results) -> str:
    count = counted(len(results.pictures), results.medium)
    return f"Size of csc's files at equal quality (BD-rate), mean of {count}"


def savings_table(results: Results) -> Table:
    def cell(peer: str, metric: str) -> str:
        rate, total = mean_bd_rate(results.pictures, peer, metric), len(results.pictures)
        return in_words(rate) + (f" ({rate.pictures} of {total})" if 0 < rate.pictures < total else "")

    return [
        ["against", *(metric.label for metric in results.metrics)],
        *([label, *(cell(peer, m.name) for m in results.metrics)] for peer, label in results.peers.items()),
    ]


def times_title(results: Results) -> str:
    return f"Milliseconds a megapixel, on one core, near {results.medium.usual_bpp:g} bpp"


def times_table(results: Results) -> Table:
    table = [["codec", "encode", "decode"]]
    for codec in results.codecs:
        if seconds := seconds_per_megapixel(results, codec):
            label = f"{codec.label} ({codec.tune})" if codec.tune else codec.label
            table.append([label, *(f"{1000 * time:,.1f}" for time in seconds)])
    return table


def pictures_table(results: Results, metric: str) -> Table:
    table = [[results.medium.noun, "pixels", *results.peers.values()]]
    for picture in results.pictures:
        rates = [in_words(picture_bd_rate(picture, peer, metric)) for peer in results.peers]
        size = f"{picture.width}×{picture.height}" + f", {picture.frames} frames" * (picture.frames > 1)
        table.append([picture.name, size, *rates])
    return table


def picture_notes(results: Results, picture: PictureResult) -> list[str]:
    """One line for each change to the picture, and for each BD-rate that is missing or rests on little."""
    notes = list(picture.notes)
    for metric in results.metrics:
        peers_by_reason: dict[str, list[str]] = {}
        for peer, label in results.peers.items():
            rate = picture_bd_rate(picture, peer, metric.name)
            if rate.reason and rate.reason != NOT_MEASURED:  # the picture's own notes say why
                peers_by_reason.setdefault(rate.reason, []).append(label)
            elif rate.coverage is not None and rate.coverage < _THIN_COVERAGE:
                notes.append(f"{label}'s {metric.label} curve spans only {rate.coverage:.0%} of csc's")
        for reason, labels in peers_by_reason.items():
            notes.append(f"no {metric.label} BD-rate against {', '.join(labels)}: {reason}")
    return [f"{picture.name}: {note}" for note in notes]


def as_text(results: Results) -> str:
    parts = [
        savings_title(results),
        _aligned(savings_table(results)),
        times_title(results),
        _aligned(times_table(results)),
    ]
    return "\n\n".join(parts)


def _aligned(table: Table) -> str:
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return "\n".join(
        "   ".join(["  " + row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in table
    )
