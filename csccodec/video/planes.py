"""A frame's planes from its prediction and the rest of its stream."""

from csccodec.video.version1.planes import read_planes

__all__ = ["read_planes"]
