"""Names that both the API and the command line offer, apart so that --help imports little."""

ENGINES = ("python", "c", "hdl", "float")
KINDS = (
    "differentiator",
    "fir",
    "coefficients",
    "cic",
    "iir",
    "laguerre",
    "laguerre-differentiator",
    "adaptive-laguerre",
)
