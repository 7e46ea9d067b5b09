"""Codes to bytes and back: the context network's tables, and the strips that the kernels code."""
