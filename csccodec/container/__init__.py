"""The .csc file: its chunks, header, metadata and limits. docs/format.md defines the bytes."""
