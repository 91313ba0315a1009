"""A DataFrame saved in each format, by the libraries that users save it with."""

import bz2
import gzip
import io
import lzma
import zipfile
from functools import partial

import openpyxl
import pyarrow as pa
import pyreadstat


def zipped(data, **others):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in {"folder/table.csv": data, **others}.items():
            archive.writestr(name, content)
    return file.getvalue()


def write_arrow(frame, path, new=pa.ipc.new_file):
    table = pa.Table.from_pandas(frame)
    with new(path, table.schema, options=pa.ipc.IpcWriteOptions(compression="zstd")) as writer:
        writer.write_table(table)


def write_json_lines(frame, path):
    dates = {name: str for name in frame if frame[name].dtype == object}
    frame.astype(dates).to_json(path, orient="records", lines=True)


PACKERS = {
    "gz": gzip.compress,
    "zip": zipped,
    "bz2": bz2.compress,
    "xz": partial(lzma.compress, preset=0),
    "zst": partial(pa.compress, codec="zstd", asbytes=True),
}
SAVERS = {
    "csv": lambda frame, path: frame.to_csv(path, index=False),
    "parquet": lambda frame, path: frame.to_parquet(path),
    "xlsx": lambda frame, path: frame.to_excel(path, index=False, engine="openpyxl"),
    "ods": lambda frame, path: frame.to_excel(path, index=False, engine="odf"),
    "dta": pyreadstat.write_dta,
    "sav": pyreadstat.write_sav,
    "zsav": partial(pyreadstat.write_sav, compress=True),
    "xpt": pyreadstat.write_xport,
    "sas7bdat": pyreadstat.write_sas7bdat,
    "arrow": write_arrow,
    "arrows": partial(write_arrow, new=pa.ipc.new_stream),
    "jsonl": write_json_lines,
}


def saved_as(kind, frame, folder, **settings):
    path = folder / f"table.{kind}"
    if kind in PACKERS:
        path.write_bytes(PACKERS[kind](frame.to_csv(index=False).encode()))
    else:
        SAVERS[kind](frame, path, **settings)
    return path


def workbook_of(folder, hidden=(), **sheets):
    """Each sheet is a list of rows."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in rows:
            sheet.append(row)
    book.save(path := folder / "table.xlsx")
    return path
