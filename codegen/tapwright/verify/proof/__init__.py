"""The proof, for every input, of the Verilog that is on disk."""
