"""Placing a template on a picture: finding it, aligning it, and fitting its tones and weights."""
