"""csc against other codecs: quality ladders, metrics, BD-rates and the report. See docs/compare.md.

`comparison` is the way in, and `pictures` and `clips` are its two kinds. They give `results`, from which
`summary` takes the figures that `report` lays out.
"""
