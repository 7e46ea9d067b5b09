"""What still pictures and video frames share."""
