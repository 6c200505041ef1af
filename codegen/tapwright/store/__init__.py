"""Manifests, and the folders that builds write."""
