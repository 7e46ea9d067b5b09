"""The former home of the reader of chunks."""

from csccodec.container.chunks import BadChunk, ChunkStream

__all__ = ["BadChunk", "ChunkStream"]
