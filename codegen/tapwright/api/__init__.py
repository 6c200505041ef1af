"""The public functions and classes, each a path through the stages below."""
