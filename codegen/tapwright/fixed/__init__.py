"""Formats, quantization, proved bounds and the search for integer coefficients."""
