"""A typed description of one module on one clock, from which Verilog and VHDL are printed."""
