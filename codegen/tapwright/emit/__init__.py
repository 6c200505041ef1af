"""Datapath to template context to text."""
