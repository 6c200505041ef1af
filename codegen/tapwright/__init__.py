"""Tapwright: one short spec in, bit-exact C and Verilog out."""
