"""An adaptive filter in hardware: a processor with one multiplier, and its program."""
