"""A program that prints a workbook's sheets as JSON, or one sheet as tab-separated text.

Calamine holds a sheet as a full rectangle and aborts if that does not fit in memory, as when one
stray cell lies far from the rest. So it runs in a process of its own, which imports no Tapwright.
"""

import json
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum

_MAX_MEMORY_BYTES = 2 << 30


def _is_number(cell: object) -> bool:
    return type(cell) in (int, float)


def _field(cell: object) -> str:
    if _is_number(cell):
        return repr(cell).removesuffix(".0")
    return " ".join(str(cell).replace('"', "'").split())


def _lines(sheet: CalamineSheet) -> Iterator[str]:
    """A line for each row from the first, so that messages give the sheet's own numbers."""
    empty_rows, above = 0, list[bool]()
    row: Sequence[object]
    for row in sheet.to_python(skip_empty_area=False):
        fields = list(map(_field, row))
        if not any(fields):
            empty_rows += 1
            continue
        numbers = list(map(_is_number, row))
        # Calamine gives an error such as #N/A as an empty cell, so amid data that is a gap.
        yield from ['""' if any(numbers) and numbers == above else ""] * empty_rows
        yield "\t".join(fields)
        empty_rows, above = 0, numbers


def main(path: str, index: str = "") -> None:
    if sys.platform != "win32":
        import resource

        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_AS, (_MAX_MEMORY_BYTES, _MAX_MEMORY_BYTES))
    with Path(path).open("rb") as file:
        book = CalamineWorkbook.from_filelike(file)
    if index:
        for line in _lines(book.get_sheet_by_index(int(index))):
            sys.stdout.buffer.write(f"{line}\n".encode())
        return

    def has_numbers(name: str) -> bool:
        sheet = book.get_sheet_by_name(name)
        return bool(sheet.end) and any(any(map(_is_number, row)) for row in sheet.iter_rows())

    is_alone = len(book.sheet_names) == 1
    sheets = {
        each.name: is_alone or (each.typ == SheetTypeEnum.WorkSheet and has_numbers(each.name))
        for each in book.sheets_metadata
    }
    sys.stdout.write(json.dumps(sheets))


if __name__ == "__main__":
    main(*sys.argv[1:])
