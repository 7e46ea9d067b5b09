"""Compiled inner loops. Each has a plain reference that the tests compare it with."""
