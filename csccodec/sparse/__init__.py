"""The mathematics of convolutional sparse coding. No files, no bits."""
