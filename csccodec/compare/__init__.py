"""csc against other codecs: the sweep, the metrics, BD-rates and the report. See docs/compare.md."""
