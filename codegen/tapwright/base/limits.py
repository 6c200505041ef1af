"""The largest things accepted. Larger ones are refused before anything is allocated."""

MAX_TAPS = 8192
MAX_SECTIONS = 64
MAX_RLS_WEIGHTS = 16
MAX_NLMS_WEIGHTS = 512
MAX_LADDERS = 64
MAX_ORDER = 16
# Past this degree a design takes too long, and no 32-bit coefficients could keep it.
MAX_DEGREE = 256
MAX_BANDS = 32
MAX_POLE = 0.9999
MAX_IIR_SECTIONS = 32
MAX_IIR_POLE = 0.99999
MAX_DELAY = 1_000_000
MAX_CHANNELS = 256
MAX_RATE_FACTOR = 65_536
MAX_CIC_STAGES = 12
MAX_DIFFERENTIAL_DELAY = 8
MAX_CIC_GROWTH = 128  # bits
MAX_CLOCKS = 1_000_000
MAX_TUSER_BITS = 64
MAX_FIT_SAMPLES = 1_000_000

MIN_BITS = 2
MAX_INPUT_BITS = 32
MAX_COEFFICIENT_BITS = 32
MAX_OUTPUT_BITS = 64
# Keeps every step and range, and their products, far inside float64.
MAX_FRACTION_BITS = 200
