"""Runs the generated C, on the host and on an emulated core."""
