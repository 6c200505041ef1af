"""The smallest workbooks that their formats allow, from a dict of each sheet's rows."""

import io
import struct
import zipfile

_MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
_RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


def _zipped(parts):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in parts.items():
            archive.writestr(zipfile.ZipInfo(name), text, zipfile.ZIP_DEFLATED)
    return stream.getvalue()


def xlsx(sheets, more=""):
    """`more` is XML to follow the rows of each sheet."""

    def cell(value, at):
        if not isinstance(value, str):
            return f'<c r="{at}"><v>{value}</v></c>'
        if value.startswith("#"):
            return f'<c r="{at}" t="e"><v>{value}</v></c>'
        return f'<c r="{at}" t="inlineStr"><is><t>{value}</t></is></c>'

    parts, names, links = {}, "", ""
    for i, (name, rows) in enumerate(sheets.items(), 1):
        names += f'<sheet name="{name}" sheetId="{i}" r:id="r{i}"/>'
        links += (
            f'<Relationship Id="r{i}" Type="{_RELATIONS}/worksheet" Target="worksheets/{i}.xml"/>'
        )
        data = "".join(
            f'<row r="{r}">{"".join(map(cell, row, [c + str(r) for c in "ABCDEF"]))}</row>'
            for r, row in enumerate(rows, 1)
        )
        parts[f"xl/worksheets/{i}.xml"] = (
            f'<worksheet xmlns="{_MAIN}"><sheetData>{data}{more}</sheetData></worksheet>'
        )
    root = f'<Relationship Id="r" Type="{_RELATIONS}/officeDocument" Target="xl/workbook.xml"/>'
    parts["_rels/.rels"] = f"<Relationships>{root}</Relationships>"
    parts["xl/_rels/workbook.xml.rels"] = f"<Relationships>{links}</Relationships>"
    parts["xl/workbook.xml"] = (
        f'<workbook xmlns="{_MAIN}" xmlns:r="{_RELATIONS}"><sheets>{names}</sheets></workbook>'
    )
    return _zipped(parts)


def ods(sheets):
    def cell(value):
        if isinstance(value, str):
            text = f"<text:p>{value}</text:p>"
            return f'<table:table-cell office:value-type="string">{text}</table:table-cell>'
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'

    tables = "".join(
        f'<table:table table:name="{name}">'
        + "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
        + "</table:table>"
        for name, rows in sheets.items()
    )
    return _zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest/>",
            "content.xml": f"<office:document-content>{tables}</office:document-content>",
        }
    )


def xls(sheets):
    """BIFF8 records, as the one stream of a compound file."""

    def record(kind, data=b""):
        return struct.pack("<HH", kind, len(data)) + data

    def part(kind, records):
        return record(0x809, struct.pack("<HH12x", 0x600, kind)) + b"".join(records) + record(0xA)

    def cell(r, c, value):
        if isinstance(value, str):
            return record(0x204, struct.pack("<4HB", r, c, 0, len(value), 0) + value.encode())
        return record(0x203, struct.pack("<3Hd", r, c, 0, value))

    bodies = [
        part(0x10, (cell(r, c, v) for r, row in enumerate(rows) for c, v in enumerate(row)))
        for rows in sheets.values()
    ]
    # Each part starts a sector of 512 bytes, of which the stream takes 8.
    index = [
        record(0x85, struct.pack("<IHBB", 512 * i, 0, len(name), 0) + name.encode())
        for i, name in enumerate(sheets, 1)
    ]
    stream = b"".join(each.ljust(512, b"\0") for each in [part(5, index), *bodies]).ljust(
        4096, b"\0"
    )

    def entry(name, kind, child, start, size):
        title = (name + "\0").encode("utf-16-le")
        return struct.pack(
            "<64sHBBiii36xiQ", title, len(title), kind, 1, -1, -1, child, start, size
        )

    header = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + struct.pack(
        "<16x5H6x10i", 0x3E, 3, 0xFFFE, 9, 6, 0, 1, 1, 0, 4096, -2, 0, -2, 0, 0
    )
    table = struct.pack("<10i", -3, -2, *range(3, 10), -2)
    folder = entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, 2, 4096)
    return (
        header.ljust(512, b"\xff") + table.ljust(512, b"\xff") + folder.ljust(512, b"\0") + stream
    )
