"""Compiled inner loops. The tests compare each with a plain reference, most of them in tests/spec."""
