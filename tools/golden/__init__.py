"""Recipes for the golden files, which `python -m tools.add_golden` follows."""
