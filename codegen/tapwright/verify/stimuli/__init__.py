"""The inputs that the checks use."""
