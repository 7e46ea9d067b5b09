"""EXIF, ICC profiles and orientation, whatever the format that carries them."""
