"""Bit-sliced and compiled loops over plain arrays."""
