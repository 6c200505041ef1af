"""Verilog text to an Amaranth design, and its simulation."""
