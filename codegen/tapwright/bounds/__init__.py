"""Ranges and errors that hold for every input."""
