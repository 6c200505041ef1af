"""Readers and writers of coefficient files and recordings."""
