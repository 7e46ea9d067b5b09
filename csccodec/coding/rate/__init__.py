"""The encoder's settings, its tunes, and the search for a target size or PSNR."""
