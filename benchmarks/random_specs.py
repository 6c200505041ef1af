"""Small specs that mix every kind with every option. A few ask for what cannot be built."""

import random

FIRS = ("differentiator", "fir", "coefficients")
INPUTS = ("Q1.15", "Q1.15", "UQ12.0", "Q8.0", "Q1.23", "UQ32.0", "Q2.1", "UQ0.16", "Q1.31")
ROUNDINGS = ("floor", "ceil", "toward-zero", "half-up", "half-even", "half-away")
# Some are keywords of VHDL, or names that the generated code uses.
NAMES = ("f", "Buffer", "x", "sum", "tap0", "signal", "filt_")


class Draw(random.Random):
    def pick(self, *options):
        return self.choice(options)

    def some(self, chance, **options):
        """Each key with this chance, and one of its values."""
        return {key: self.choice(each) for key, each in options.items() if self.random() < chance}


# Each of these gives the keys of [filter], and whether the filter has a null at DC.


def differentiator(draw):
    keys = draw.some(1, order=(1, 1, 2, 3), taps=(5, 7, 11, 21), degree=(3, 4))
    return keys | {"method": "savitzky-golay"}, True


def fir(draw):
    low = {"passbands": [[0, 0.1]], "stopbands": [[0.25, 0.5]]}
    high = {"passbands": [[0.25, 0.45]], "stopbands": [[0, 0.1]], "exact_degree": 0}
    length, odd = {"taps": draw.randint(2, 40)}, {"taps": draw.pick(3, 7, 15, 31)}
    return draw.pick(
        (length | low | draw.some(0.5, exact_degree=(0,)), False),
        (length | low | {"method": "window"}, False),
        (length | high | {"method": "least-squares"}, True),
        (odd | {"method": "half-band", "passbands": [[0, 0.15]]}, False),
        (odd | {"method": "hilbert", "passbands": [[0.1, 0.4]]}, True),
        (length | {"method": "moving-average"}, False),
        (odd | {"method": "root-raised-cosine", "rolloff": 0.35, "samples_per_symbol": 4}, False),
    )


def coefficients(draw):
    taps = [draw.pick(0, 1, -1, 64, draw.randint(-127, 127)) for _ in range(draw.randint(1, 12))]
    sign, centre = draw.pick(0, 1, -1), draw.pick([], [0])
    mirror = [*centre, *(sign * tap for tap in reversed(taps))] if sign else []
    return {"values": taps + mirror, "codes": draw.pick("Q1.7", "Q8.0", "Q3.9")}, sign < 0


def cic(draw):
    return draw.some(1, stages=range(1, 6), differential_delay=(1, 1, 2)), False


def iir(draw):
    method = draw.pick("butterworth", "bessel", "chebyshev1", "chebyshev2", "elliptic", "notch")
    keys, edge = {"method": method}, draw.pick(0.002, 0.02, 0.1, 0.3)
    if method == "notch":
        return keys | {"frequency": edge, "bandwidth": edge / 5}, False
    keys["response"] = draw.pick("lowpass", "highpass", "bandpass", "bandstop")
    if "band" in keys["response"]:
        keys |= {"order": draw.randint(1, 3), "cutoff": [edge, 1.5 * edge]}
    else:
        keys |= {"order": draw.randint(1, 5), "cutoff": edge}
    return keys, keys["response"] in ("highpass", "bandpass")


def laguerre(draw):
    weights = [round(draw.uniform(-1, 1), 3) for _ in range(draw.randint(1, 5))]
    return {"pole": draw.pick(0, 0.5, -0.6, 0.9, 0.98), "weights": weights}, False


def laguerre_differentiator(draw):
    order = draw.pick(0, 1, 1, 2)
    keys = {"order": order, "degree": order + draw.pick(0, 1), "theta": draw.pick(0.5, 0.8, 0.95)}
    return keys, order > 0


def adaptive_laguerre(draw):
    return draw.some(1, algorithm=("rls", "nlms"), sections=(1, 2, 4), pole=(0, 0.5, 0.9)), False


KINDS = (differentiator, fir, fir, coefficients, cic, iir, iir)
KINDS += (laguerre, laguerre_differentiator, adaptive_laguerre)


def random_spec(seed):
    draw = Draw(seed)
    maker = draw.choice(KINDS)
    kind, (keys, has_null) = maker.__name__.replace("_", "-"), maker(draw)
    spec = {
        "name": draw.choice(NAMES),
        "languages": ["c", "verilog", *draw.pick([], ["vhdl"])],
        "filter": {"kind": kind, **keys},
        "require": _ripples(keys.get("method")),
        "fixed": _formats(draw, kind),
        "rate": _rate(draw, kind),
        "input": draw.some(0.3, scale=(2.5,)),
        "c": draw.some(0.7, target=("cortex-m0", "cortex-m4"), optimize=("speed", "size")),
        "verilog": _hardware(draw, kind),
    }
    if kind == "adaptive-laguerre":
        return spec
    if draw.random() < 0.5:
        spec["channels"] = draw.pick(2, 3, 5)
        spec["verilog"] |= draw.some(0.4, channels=("parallel",))
    if kind in FIRS and spec["verilog"]["architecture"] != "shift-add":
        # Given taps need not mirror.
        folded = True if kind == "coefficients" else "symmetric"
        spec["fixed"] |= draw.some(0.3, reloadable=(True, folded))
    elif kind in FIRS and not spec["rate"] and "rounding" not in spec["fixed"]:
        spec["fixed"] |= draw.some(0.5, accuracy=("faithful",))
    if "up" not in spec["rate"] and "reloadable" not in spec["fixed"]:
        spec["input"] |= draw.some(0.4, start=("zero", "first-sample", "first-sample"))
        spec["input"] |= draw.some(0.4 * has_null, wraps=(True, True, 200), max_step=(1, 3, 50))
    return spec


def _ripples(method):
    passband, stopband = {"passband_ripple_db": 1}, {"stopband_attenuation_db": 40}
    limits = {"chebyshev1": passband, "chebyshev2": stopband, "elliptic": passband | stopband}
    return limits.get(method, {})


def _formats(draw, kind):
    fixed = {"input": draw.choice(INPUTS)} | draw.some(0.2, overflow=("wrap",))
    full = ("full",) if kind in (*FIRS, "cic") else ()
    outputs = (8, 16, 24, 32, fixed["input"], "Q4.12", "UQ1.9", *full)
    fixed |= draw.some(0.6, output=outputs, rounding=ROUNDINGS)
    if kind not in ("cic", "coefficients", "adaptive-laguerre"):
        # An IIR design has limits to meet, which takes bits.
        fixed |= draw.some(0.4, coefficients=(18, 24) + (10, 12) * (kind != "iir"))
    return fixed


def _rate(draw, kind):
    if kind == "cic":
        rate = {draw.pick("up", "down"): draw.pick(2, 3, 5, 8, 25)}
    else:
        rate = draw.some(0.35 * (kind in FIRS), up=(2, 3, 5), down=(2, 3, 4, 7))
    return rate | draw.some(0.5 * ("down" in rate), phase=range(rate.get("down", 1)))


def _hardware(draw, kind):
    only = {"cic": ("shift-add",), "adaptive-laguerre": ("serial",)}
    choices = only.get(kind, ("shift-add", "serial") + ("systolic",) * (kind in FIRS))
    keys = {"architecture": draw.choice(choices)}
    if keys["architecture"] == "serial":
        several = kind not in ("iir", "adaptive-laguerre")
        multipliers = draw.some(0.3 * several, multipliers=(2, 3))
        budgets = (3, 8, 40) if kind in FIRS else (100, 400)
        keys |= multipliers or draw.some(0.3, clocks_per_sample=budgets)
        keys |= draw.some(0.3 * (kind in FIRS), dsp=(False,))
    return keys | draw.some(0.3, tlast=(True,), tuser_bits=(1, 5), registered_ready=(True,))
