"""From a design to integers: formats, rounding, and the searches for the fewest bits."""
