"""TOML to validated, frozen dataclasses."""
