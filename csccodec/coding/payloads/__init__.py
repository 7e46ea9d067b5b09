"""Lossy and lossless payloads, to bytes and back."""
