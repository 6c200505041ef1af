"""Every key that a spec may hold: the one source for the parser and for the JSON Schema."""

from collections.abc import Mapping
from typing import Any

from tapwright.base import limits
from tapwright.base.errors import InputError
from tapwright.base.formats import Overflow, Rounding
from tapwright.model.input_stage import Start
from tapwright.model.spec import (
    DIFFERENTIATOR_METHODS,
    FIR_METHODS,
    Accuracy,
    Algorithm,
    Architecture,
    CGoal,
    ChannelOrder,
    CTarget,
    IirMethod,
    Language,
    Reload,
    Shape,
)
from tapwright.spec.values import (
    BOOLEAN,
    PATH,
    TEXT,
    UNIT,
    Key,
    UnknownKeyError,
    Value,
    choice,
    entries,
    fixed_format,
    integer,
    list_of,
    number,
    table,
)

# Higher moments of a long impulse response are lost in rounding.
_MAX_FIT_DEGREE = 4
_AUTO = choice("auto")
_POSITIVE = number("a number above 0", above=0)
_FRACTION = number("a number between 0 and 1, exclusive", above=0, below=1)
_POLE = number("a stable pole, between -1 and 1 exclusive", above=-1, below=1)
# With the wrong sign, such a limit would be met by any filter.
_DECIBELS = number("a positive figure in dB below 400, such as 60", above=0, below=400)
_SECTIONS = integer(1, limits.MAX_SECTIONS)
_WEIGHTS = integer(1, limits.MAX_NLMS_WEIGHTS)
_COLUMN = TEXT | integer(1, 1 << 16, "a column number")
_SHEET = Key(
    TEXT | integer(1, 1 << 16, "a sheet number"), "The sheet, where a workbook has several."
)
_BAND = list_of(number(), "a band as [low, high], in a list such as [[0, 0.1]]", fewest=2, most=2)
_BANDS = list_of(_BAND, "a list of bands such as [[0, 0.1]]", fewest=0, most=limits.MAX_BANDS)
_PER_BAND = _POSITIVE | list_of(_POSITIVE, "a list with one for each band", most=limits.MAX_BANDS)


def _numbers(most: int) -> Value:
    return list_of(number(), "a list of numbers", most=most)


_BAND_KEYS = {
    "taps": Key(
        integer(1, limits.MAX_TAPS) | _AUTO,
        'The length, or "auto" for the shortest that meets [require].',
        required=True,
    ),
    "passbands": Key(_BANDS, "Where the response is to follow the ideal."),
    "stopbands": Key(_BANDS, "Where the response is to be zero."),
    "stopband_weight": Key(_PER_BAND, "Multiplies what the method minimizes in the stopbands."),
    "sensitivity": Key(_PER_BAND, "Stopband gain allowed for each unit of passband error."),
    "window": Key(
        TEXT | list_of(TEXT | number(), 'a list such as ["kaiser", 8.0]', most=4),
        "A SciPy window name, with any parameters.",
    ),
    "exact_degree": Key(
        integer(0, limits.MAX_DEGREE), "Exact on polynomials to this degree; 0 for the DC gain."
    ),
    "degree": Key(integer(0, limits.MAX_DEGREE), "Of the Savitzky-Golay polynomial."),
}
_ROW_KEYS = {
    "rows": Key(
        list_of(integer(0, 1 << 40), "[first, last]", fewest=2, most=2),
        "The data rows to fit, inclusive and counted from 1.",
    ),
    "remove_mean": Key(BOOLEAN, "Take the means out of the data before fitting."),
}
_TRANSFER_KEYS = {
    "b": Key(_numbers(limits.MAX_TAPS), "Numerator, in powers of 1/z."),
    "a": Key(_numbers(limits.MAX_SECTIONS + 1), "Denominator, in powers of 1/z. Default [1]."),
}
_FIT_KEYS = {
    "impulse_response": Key(PATH, "A file with the impulse response to fit."),
    "column": Key(_COLUMN, "The impulse response's column, where the file has several."),
    "sheet": _SHEET,
    **_TRANSFER_KEYS,
    "data": Key(PATH, "A recording of the system to fit."),
    "input": Key(_COLUMN, "The recording's input column."),
    "output": Key(_COLUMN, "The recording's output column."),
    **_ROW_KEYS,
}

_CIC_KEYS = {
    "stages": Key(integer(1, limits.MAX_CIC_STAGES), "Integrators, and combs.", required=True),
    "differential_delay": Key(
        integer(1, limits.MAX_DIFFERENTIAL_DELAY), "Of each comb, in slow samples. Default 1."
    ),
}
_COMPENSATE_KEYS = {
    **_CIC_KEYS,
    "factor": Key(integer(2, limits.MAX_RATE_FACTOR), "The CIC's up or down.", required=True),
}

KINDS: dict[str, dict[str, Key]] = {
    "differentiator": {
        "order": Key(integer(1, limits.MAX_ORDER), "Which derivative. Default 1."),
        "method": Key(
            choice(*DIFFERENTIATOR_METHODS),
            'Default "least-squares".',
        ),
        **_BAND_KEYS,
        "reference_frequency": Key(_POSITIVE, "Where an eigenfilter is exact."),
    },
    "fir": {
        "method": Key(choice(*FIR_METHODS), 'Default "minimax".'),
        **_BAND_KEYS,
        "compensate": Key(table(_COMPENSATE_KEYS), "A CIC whose droop the passbands undo."),
        "rolloff": Key(
            number("a number from 0 to 1"),
            "A raised or root-raised cosine's excess bandwidth, from 0 to 1.",
        ),
        "samples_per_symbol": Key(
            number("a number above 1", above=1, below=limits.MAX_TAPS),
            "Of a raised or root-raised cosine, at the filter's own rate.",
        ),
    },
    "coefficients": {
        "values": Key(_numbers(limits.MAX_TAPS), "The taps, in convolution order."),
        "file": Key(PATH, "A coefficient file, relative to the spec."),
        "codes": Key(
            fixed_format(limits.MAX_COEFFICIENT_BITS),
            "Says that the numbers are integer codes in this format.",
        ),
        "column": Key(_COLUMN, "The column or array, where the file has several."),
        "sheet": _SHEET,
        "radix": Key(integer(2, 16), "2, 10 or 16, where the file does not show it."),
    },
    "cic": {
        **_CIC_KEYS,
        "passbands": Key(_BANDS, "The signal's band, on which droop and aliases are measured."),
    },
    "iir": {
        "method": Key(choice(*IirMethod), "How to design it, unless it is given."),
        "response": Key(choice(*Shape), 'Default "lowpass", or what the bands make.'),
        "order": Key(integer(1, 2 * limits.MAX_IIR_SECTIONS), "As in SciPy: two edges double it."),
        "cutoff": Key(
            _POSITIVE | list_of(_POSITIVE, "[low, high]", most=2), "One edge, or [low, high]."
        ),
        "frequency": Key(_POSITIVE, "Of a notch."),
        "bandwidth": Key(_POSITIVE, "Of a notch, between its -3 dB points."),
        "passbands": _BAND_KEYS["passbands"],
        "stopbands": _BAND_KEYS["stopbands"],
        "sos": Key(
            list_of(
                list_of(number(), "a section as [b0, b1, b2, a0, a1, a2]", fewest=6, most=6),
                "a list of sections",
                most=limits.MAX_IIR_SECTIONS,
            ),
            "Second-order sections, as for scipy.signal.sosfilt.",
        ),
        "b": Key(_numbers(2 * limits.MAX_IIR_SECTIONS + 1), "Numerator, in powers of 1/z."),
        "a": Key(_numbers(2 * limits.MAX_IIR_SECTIONS + 1), "Denominator, in powers of 1/z."),
        "file": Key(PATH, "A file with sections, or with b and a, relative to the spec."),
        "column": Key(_COLUMN, "The array, where the file has several filters."),
        "sheet": _SHEET,
    },
    "laguerre": {
        "pole": Key(_POLE, "The ladder's pole. A fit chooses one if none is given."),
        "weights": Key(_numbers(limits.MAX_SECTIONS), "In the orthonormal basis."),
        "sections": Key(_SECTIONS | _AUTO, 'How many to fit, or "auto" to meet fit_error_db.'),
        "fit": Key(table(_FIT_KEYS), "The system to fit."),
        "exact_degree": Key(
            integer(0, _MAX_FIT_DEGREE),
            "A fit keeps its target's response to polynomials of this degree; 0 for the DC gain.",
        ),
        **_ROW_KEYS,
    },
    "laguerre-differentiator": {
        "order": Key(integer(0, limits.MAX_ORDER), "Which derivative; 0 smooths. Default 1."),
        "degree": Key(integer(0, limits.MAX_ORDER), "Of the polynomial. Default: the order."),
        "theta": Key(_FRACTION, "The discount for each sample of age.", required=True),
        "delay": Key(
            number(
                f"a delay within {limits.MAX_DELAY:,} samples either way",
                above=-limits.MAX_DELAY,
                below=limits.MAX_DELAY,
            ),
            "How many samples back to read a fit whose degree is above the order. Default 0.",
        ),
    },
    "adaptive-laguerre": {
        "sections": Key(
            _WEIGHTS | list_of(_WEIGHTS, "a list of them", most=limits.MAX_LADDERS),
            "For each ladder.",
            required=True,
        ),
        "pole": Key(
            _POLE | list_of(_POLE, "a list of them", most=limits.MAX_LADDERS),
            "For each ladder.",
            required=True,
        ),
        "algorithm": Key(choice(*Algorithm), 'Default "rls".'),
        "forgetting": Key(_FRACTION, "RLS only. Default 1 - 2^-8."),
        "step": Key(number("a number between 0 and 2", above=0, below=2), "NLMS. Default 1/8."),
        "prefilter": Key(table(_TRANSFER_KEYS), "Applied to the input before the ladders."),
    },
}


def _filter_table() -> Value:
    """The table whose `kind` decides its other keys."""
    kinds = choice(*KINDS)
    tables = {
        kind: table({"kind": Key(choice(kind), "What to build.", required=True), **keys})
        for kind, keys in KINDS.items()
    }

    def convert(raw: object, key: str) -> Any:
        if not isinstance(raw, Mapping):
            raise InputError(f"{key}: expected one table, headed [{key}]; a spec has one filter")
        kind = entries(raw, key).get("kind")
        if kind is None:
            raise InputError(f"{key}.kind: missing; give {kinds.expected}")
        return tables[kinds.read(kind, f"{key}.kind")].read(raw, key)

    schema = {"oneOf": [value.schema for value in tables.values()]}
    return Value("a table with a kind", schema, convert)


def _width(most_bits: int) -> Value:
    return fixed_format(most_bits) | integer(limits.MIN_BITS, most_bits, "a bit count")


_FIXED_KEYS = {
    "input": Key(fixed_format(limits.MAX_INPUT_BITS), 'Default "Q1.15".'),
    "coefficients": Key(
        _width(limits.MAX_COEFFICIENT_BITS) | _AUTO,
        'A format, a bit count, or "auto" for the fewest bits that meet [require]. Default 16.',
    ),
    "output": Key(
        _width(limits.MAX_OUTPUT_BITS) | choice("full", "auto"),
        "A format, a bit count that cannot overflow, all bits, or the fewest for snr_db.",
    ),
    "rounding": Key(choice(*Rounding), 'Of the output. Default "half-up".'),
    "overflow": Key(choice(*Overflow), 'Of the output. Default "saturate".'),
    "optimize": Key(BOOLEAN, "Search the integers in place of rounding each coefficient."),
    "accuracy": Key(choice(*Accuracy), '"faithful" trades exactness for less logic.'),
    "reloadable": Key(
        BOOLEAN | choice(Reload.SYMMETRIC),
        'Lets a FIR take new taps as it runs. "symmetric" keeps the folding.',
    ),
}
_MOST_CODES = 1 << limits.MAX_INPUT_BITS
_INPUT_KEYS = {
    "scale": Key(
        number("a factor other than 0", above=-1e30, below=1e30),
        "Physical units for a real value of 1.",
    ),
    "unit": Key(UNIT, "Their name."),
    "wraps": Key(
        BOOLEAN | integer(3, _MOST_CODES, "a modulus in codes"),
        "The input is a counter or an angle, modulo 2^bits or this number.",
    ),
    "max_step": Key(
        integer(1, _MOST_CODES // 2 - 1), "The largest change between samples, in codes."
    ),
    "start": Key(choice(*Start), "What the input is taken to have been before the first sample."),
}
_FACTOR = integer(1, limits.MAX_RATE_FACTOR)
_RATE_KEYS = {
    "up": Key(_FACTOR, "The interpolation factor. Default 1."),
    "down": Key(_FACTOR, "The decimation factor. Default 1."),
    "phase": Key(
        integer(0, limits.MAX_RATE_FACTOR - 1), "Which of each `down` is kept. Default 0."
    ),
}
_REQUIRE_KEYS = {
    "passband_error": Key(_POSITIVE, "Largest error, with derivatives per sample."),
    "stopband_gain": Key(_POSITIVE, "Largest gain."),
    "relative_error": Key(_POSITIVE, "Largest passband error over the ideal gain."),
    "passband_ripple_db": Key(number("a ripple above 0 dB", above=0, below=400), "Peak to peak."),
    "stopband_attenuation_db": Key(_DECIBELS, "Below unit gain."),
    "fit_error_db": Key(
        number("a level below 0 dB, such as -60", above=-400, below=0),
        "Energy of the impulse response's error over that of its target.",
    ),
    "snr_db": Key(_DECIBELS, "For white input at half of full scale."),
}
_C_KEYS = {
    "target": Key(choice(*CTarget), 'The core to tune for. Default "portable".'),
    "optimize": Key(choice(*CGoal), 'Default "speed".'),
}
_VERILOG_KEYS = {
    "architecture": Key(choice(*Architecture), 'Default "shift-add".'),
    "multipliers": Key(integer(1, limits.MAX_TAPS), 'For "serial". Default 1.'),
    "dsp": Key(BOOLEAN, 'For a "serial" FIR: false pipelines its multipliers in logic.'),
    "channels": Key(choice(*ChannelOrder), 'A sample a transfer ("interleaved"), or a frame.'),
    "clocks_per_sample": Key(
        integer(1, limits.MAX_CLOCKS), "Clocks for each input transfer. The multipliers follow."
    ),
    "tlast": Key(BOOLEAN, "Carry TLAST with the samples."),
    "tuser_bits": Key(integer(0, limits.MAX_TUSER_BITS), "Carry a TUSER of this width."),
    "registered_ready": Key(
        BOOLEAN, "No path of logic alone from an input port to an output port."
    ),
}

_TOP_KEYS = {
    "name": Key(TEXT, "An identifier in both C and Verilog.", required=True),
    "sample_rate": Key(
        number("a rate in Hz, above 0", above=1e-12, below=1e15),
        "In Hz. Without it, frequencies are in cycles per sample.",
    ),
    "channels": Key(integer(1, limits.MAX_CHANNELS), "Signals that share the filter. Default 1."),
    "languages": Key(
        list_of(choice(*Language), 'a list such as ["c", "vhdl"]', most=len(Language)),
        'What to write and check. Default ["c", "verilog"].',
    ),
}

SPEC = table(
    {
        **_TOP_KEYS,
        "filter": Key(_filter_table(), "The floating-point design.", required=True),
        "input": Key(table(_INPUT_KEYS), "What the input measures, and how it moves."),
        "rate": Key(table(_RATE_KEYS), "A change of sample rate."),
        "fixed": Key(table(_FIXED_KEYS), "Formats and modes."),
        "require": Key(table(_REQUIRE_KEYS), "Limits on the quantized filter."),
        "c": Key(table(_C_KEYS), "Options for the C."),
        "verilog": Key(table(_VERILOG_KEYS), "Options for the Verilog."),
    }
)


# Each table's keys, in the order in which a stray key is offered to them.
_TABLES = [
    ("", _TOP_KEYS),
    ("fixed", _FIXED_KEYS),
    ("input", _INPUT_KEYS),
    ("rate", _RATE_KEYS),
    ("require", _REQUIRE_KEYS),
    ("c", _C_KEYS),
    ("verilog", _VERILOG_KEYS),
    *(("filter", {"kind": Key(TEXT, ""), **keys}) for keys in KINDS.values()),
    ("filter.fit", _FIT_KEYS),
]


def read_keys(raw: Mapping[str, Any]) -> dict[str, Any]:
    """A spec's tables, with each value checked. A key in the wrong table is told its place."""
    if isinstance(format := entries(raw, "").get("input"), str):
        raise InputError(f'input: a format such as "{format[:20]}" belongs under [fixed]')
    try:
        keys: dict[str, Any] = SPEC.read(raw, "")
    except UnknownKeyError as stray:
        for where, known in _TABLES:
            key = known.get(stray.name)
            if where != stray.where and key and key.value.takes(stray.raw):
                home = f"under [{where}]" if where else "at the top, above the first table"
                dotted = f"{stray.where}.{stray.name}".lstrip(".")
                raise InputError(f"{dotted}: unknown key here; it belongs {home}") from None
        raise InputError(str(stray)) from None
    return keys


def json_schema() -> dict[str, Any]:
    """For editors. It knows each key's type; the rules that join keys are the parser's."""
    dialect = "http://json-schema.org/draft-07/schema#"
    return {"$schema": dialect, "title": "Tapwright spec", **SPEC.schema}
