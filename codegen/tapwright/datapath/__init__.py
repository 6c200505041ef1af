"""Integer dataflow: ranges, adder graphs, pipelining and cost. It never imports the reference."""
