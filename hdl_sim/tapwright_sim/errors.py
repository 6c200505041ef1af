"""Why a module could not be simulated."""


class VerilogError(Exception):
    """The text does not parse, or holds a construct that cannot be modelled."""


class ToolError(Exception):
    """A program that the simulation needs did not work, through no fault of the Verilog."""
