"""Finding input files, opening them, and writing output safely."""
