"""A filter as Verilog and VHDL."""
