"""The search for integer coefficients. Every step is bounded by work, never by the clock."""
