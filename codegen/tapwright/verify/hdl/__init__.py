"""Runs the generated hardware."""
