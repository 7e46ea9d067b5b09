"""Walks through a movie's own bytes, for what FFmpeg passes over in silence: unknown parts and damage."""
