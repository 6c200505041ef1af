"""Stream stages, which go round any architecture's core and know only its ports."""
