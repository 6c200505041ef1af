"""The bit-true model: the definition of the right answer. It never imports the datapath."""
