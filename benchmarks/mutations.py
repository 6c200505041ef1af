"""Small edits to generated Verilog and C, of the kinds that a slip in a generator would make."""

import random
import re
from dataclasses import dataclass
from itertools import zip_longest


def _nudge(match, rng):
    """One more, one less or one bit changed, in the number that the pattern calls `n`."""
    base = 16 if match.groupdict().get("hex") else 2 if match.groupdict().get("binary") else 10
    value = int(match["n"], base)
    flipped = value ^ 1 << rng.randrange(max(value.bit_length(), 1))
    changed = rng.choice([value + 1, abs(value - 1), flipped])
    return _replace(match, format(changed, {2: "b", 10: "d", 16: "x"}[base]))


def _one_less(match, rng):
    return _replace(match, str(abs(int(match["n"]) - 1)))


def _halve(match, rng):
    return _replace(match, str(int(match["n"]) // 2))


def _replace(match, number):
    start, end = (place - match.start() for place in match.span("n"))
    return match[0][:start] + number + match[0][end:]


def _swaps(*pairs):
    return [(rf"(?<= ){re.escape(old)}(?= )", new) for old, new in pairs]


_VERILOG_NUMBER = r"'s?(?:(?P<hex>h)|(?P<binary>b)|d)(?P<n>[0-9a-f]+)"
_C_NUMBER = r"(?<![\w.])(?P<hex>0x)?(?P<n>(?(hex)[0-9a-fA-F]+|\d+))(?![\d.x])"
_SHARED_OPERATORS = _swaps(
    *[("+", "|"), ("*", "+"), ("&", "|"), ("|", "&"), ("^", "|"), ("&&", "||"), ("||", "&&")],
    *[("==", "!="), ("!=", "=="), ("<", "<="), (">", ">="), (">=", ">"), (">>", "<<")],
)
_SIGNS = _swaps(("+", "-"), ("-", "+"))

# For each language and class of edit: patterns, each with its replacement.
EDITS = {
    "Verilog": {
        "constant": [(_VERILOG_NUMBER, _nudge)],
        "sign": [*_SIGNS, (r"~(?=[\w({])", ""), (r"\$signed", "$unsigned")],
        "width": [
            (r"\[(?P<n>\d+):\d+\]", _one_less),
            (r"\[\d+:(?P<n>\d+)\]", _nudge),
            (r"\w\[(?P<n>\d+)\]", _one_less),
        ],
        "enable": [
            (r"if \((?!rst\))[^()]*\)", "if (1'b1)"),
            (r" && !?(?!rst)[\w\[\]]+(?=[;)])", ""),
        ],
        "reset": [(r"\w+ <= [^;]*;", ";"), (_VERILOG_NUMBER, _nudge), (r" && !rst|rst \|\| ", "")],
        "operator": [*_SHARED_OPERATORS, (r"\(\|", "(&"), (r"\(&", "(|"), (">>>", ">>")],
    },
    "C": {
        "constant": [(_C_NUMBER, _nudge)],
        "sign": [
            *_SIGNS,
            *_swaps(("+=", "-="), ("-=", "+=")),
            (r"(?<=[ (\[])-(?=[\w(])", ""),
            (r"\bint(?=\d+_t)", "uint"),
        ],
        "width": [(r"int(?P<n>16|32|64)_t", _halve)],
        "enable": [(r"\bif \(.*\)(?= \{)", "if (1)"), (r"\bif \(.*\)(?= \{)", "if (0)")],
        "reset": [(r"s->[^;=]* = [^;]*;", ";"), (_C_NUMBER, _nudge)],
        "operator": [*_SHARED_OPERATORS, *_swaps(("+=", "="), ("<<", ">>"))],
    },
}
# What is never edited: comments, strings, directives, ports, and the aids to lint tools.
_INERT = re.compile(
    r'//[^\n]*|/\*.*?\*/|"[^"\n]*"|^[ \t]*(?:#|`|input |output |typedef char )[^\n]*'
    r"|\bwire \w*unused\w* =[^;]*;",
    re.DOTALL | re.MULTILINE,
)
# Where the class "reset" edits, and the others do not.
_RESETS = {
    "Verilog": re.compile(
        r"if \(\w*rst\w*\) (?:begin.*?\bend\b|[^;]*;)| && !rst|rst \|\| ", re.DOTALL
    ),
    "C": re.compile(r"_init\([^)]*\)\n\{.*?\n\}", re.DOTALL),
}


@dataclass(frozen=True)
class Mutant:
    edit: str  # its class
    text: str
    line: int
    before: str
    after: str

    def __str__(self):
        return f"{self.edit}, line {self.line}: `{self.before}` to `{self.after}`"


def mutants(text, language, seed):
    """Every mutant of this text in a seeded order, in which the classes take turns."""
    rng = random.Random(seed)
    code = _INERT.sub(lambda match: re.sub(r"[^\n]", "\0", match[0]), text)
    resets = [range(*match.span()) for match in _RESETS[language].finditer(code)]
    classes = []
    for edit, rules in EDITS[language].items():
        sites = [
            (edit, match, change)
            for pattern, change in rules
            for match in re.finditer(pattern, code)
            if any(match.start() in span for span in resets) == (edit == "reset")
        ]
        classes.append(rng.sample(sites, len(sites)))
    rng.shuffle(classes)
    for edit, match, change in (site for turn in zip_longest(*classes) for site in turn if site):
        new = change if isinstance(change, str) else change(match, rng)
        edited = text[: match.start()] + new + text[match.end() :]
        if edited != text:
            row = text.count("\n", 0, match.start())
            lines = (
                re.split(r"//|/\*", each.splitlines()[row])[0].strip() for each in (text, edited)
            )
            yield Mutant(edit, edited, row + 1, *lines)
