"""Movies, to frames and audio and back, through PyAV. These modules need the extra 'video'."""
