"""A clip to frames of bytes and back."""
