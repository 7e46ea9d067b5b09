"""Learning packs and filter banks from pictures."""
