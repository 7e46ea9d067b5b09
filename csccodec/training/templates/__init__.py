"""Finding the scenes that pictures share, and making a template of each."""
