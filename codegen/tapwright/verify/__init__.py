"""Stimuli, and the runners that hold the C and the Verilog to the reference."""
