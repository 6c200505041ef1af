"""The commands and their flags. Nothing slow is imported here, so that --help is quick."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable

from tapwright.base.choices import ENGINES, KINDS
from tapwright.cli import commands
from tapwright.files.export_formats import EXPORT_FORMATS
from tapwright.version import __version__

_SPEC = ("spec", "SPEC", "a TOML spec")
_SPEC_OR_MANIFEST = ("spec", "SPEC", "a TOML spec, or the NAME.json of an earlier build")
_FOLDER = ("folder", "DIR", "a build's folder, or its NAME.json")


def make_parser() -> ArgumentParser:
    parser = ArgumentParser(
        prog="tapwright",
        description="Fixed-point filters: one short spec in, bit-exact C and Verilog out.",
        epilog="Exit status: 0 done, 1 a check or a requirement failed, 2 bad input.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"tapwright {__version__}")
    choices = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def add(
        command: Callable[[Namespace], int], subject: tuple[str, str, str] | None = None
    ) -> ArgumentParser:
        summary = command.__doc__
        each = choices.add_parser(
            command.__name__, help=summary, description=summary, allow_abbrev=False
        )
        each.set_defaults(command=command)
        if subject:
            each.add_argument(subject[0], type=_path, metavar=subject[1], help=subject[2])
        return each

    _init_flags(add(commands.init))
    _json_flag(add(commands.design, _SPEC))
    _compare_flags(add(commands.compare, _SPEC))
    _build_flags(add(commands.build, _SPEC_OR_MANIFEST))
    _verify_flags(add(commands.verify, _FOLDER))
    _run_flags(add(commands.run, _FOLDER))
    _analyze_flags(add(commands.analyze, _SPEC_OR_MANIFEST))
    _synth_flags(add(commands.synth, _FOLDER))
    _export_flags(add(commands.export, _FOLDER))
    add(commands.schema)
    return parser


def _path(text: str) -> str:
    """An unset shell variable must not pass for the working directory, or for the default."""
    if not text:
        raise ArgumentTypeError("expected a path; got nothing")
    return text


def _json_flag(parser: ArgumentParser, what: str = "the result") -> None:
    parser.add_argument("--json", action="store_true", help=f"print {what} as JSON")


def _output_flag(parser: ArgumentParser, metavar: str, help: str) -> None:
    parser.add_argument("-o", "--output", type=_path, metavar=metavar, help=help)


def _column_flags(parser: ArgumentParser, action: str = "store", more: str = "") -> None:
    help = f"the input's title, or its number from 1{more}"
    parser.add_argument("--column", action=action, metavar="C", help=help)
    parser.add_argument("--desired", metavar="C", help="an adaptive filter's desired signal")
    parser.add_argument("--sheet", metavar="S", help="a workbook's sheet, by name or number")


def _init_flags(parser: ArgumentParser) -> None:
    parser.add_argument(
        "kind", type=str.lower, metavar="KIND", choices=KINDS, help=", ".join(KINDS)
    )
    _output_flag(parser, "FILE", "a new file to write, in place of standard output")


def _compare_flags(parser: ArgumentParser) -> None:
    _output_flag(parser, "FILE", "the plot: .png, .svg or .pdf (default: NAME_compare.png)")
    _json_flag(parser)


def _build_flags(parser: ArgumentParser) -> None:
    _output_flag(parser, "DIR", "where to write (default: build/NAME, or the manifest's folder)")
    parser.add_argument("--no-verify", action="store_true", help="skip the C and Verilog checks")
    _json_flag(parser, "the manifest")


def _verify_flags(parser: ArgumentParser) -> None:
    parser.add_argument("--vcd", type=_path, metavar="FILE", help="write the Verilog's waveforms")
    _json_flag(parser)


def _run_flags(parser: ArgumentParser) -> None:
    parser.add_argument(
        "input", metavar="INPUT", help='text, WAV, .npy or a workbook; "-" is standard input'
    )
    _column_flags(parser, "append", "; give it once for each channel")
    parser.add_argument(
        "--engine", type=str.lower, choices=ENGINES, default="python", help="default: python"
    )
    parser.add_argument("--raw", action="store_true", help="integer codes in and out")
    parser.add_argument("--align", action="store_true", help="remove the filter's delay")
    _output_flag(parser, "FILE", ".csv, .tsv, .wav or .npy, in place of standard output")


def _analyze_flags(parser: ArgumentParser) -> None:
    parser.add_argument("--signal", metavar="FILE", help="also measure on this recording")
    _column_flags(parser)
    _output_flag(parser, "DIR", "where to write the page and its JSON (default: build/NAME)")
    _json_flag(parser)


def _synth_flags(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--target", type=str.lower, choices=("ice40", "ecp5", "xilinx"), required=True
    )
    parser.add_argument("--device", help="another part of that family")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1], metavar="N", help="to route")
    parser.add_argument("--time-limit", type=float, metavar="SECONDS", help="for each seed")
    _json_flag(parser)


def _export_flags(parser: ArgumentParser) -> None:
    formats = "; ".join(f"{name}: {use}" for name, use in EXPORT_FORMATS.items())
    parser.add_argument("--format", metavar="F", required=True, help=formats)
    _output_flag(parser, "FILE", "in place of standard output")
