"""Scripts that build the shipped packs. They are not installed."""
