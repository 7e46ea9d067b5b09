"""The planes of a frame of version 1, which packs of format 1 code. Nothing here may change."""
