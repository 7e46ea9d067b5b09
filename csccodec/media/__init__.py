"""Other people's formats, to pictures and back. NumPy and Pillow load only when a file needs them."""

from csccodec.media.finding import find_pictures
from csccodec.media.reading import read_picture
from csccodec.media.writing import write_picture

__all__ = ["find_pictures", "read_picture", "write_picture"]
