"""From an input and a codec to points of size and quality."""
