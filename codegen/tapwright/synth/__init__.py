"""Area and clock rate on FPGAs, through Yosys and nextpnr."""
