"""A slow, plain decoder that proves docs/format*.md complete.

It is written from those pages alone, keeps their names, and imports nothing from `csccodec`. When it and the
product disagree, mend the page first, and then this decoder from the page. `decoder.py` is the way in.
"""
