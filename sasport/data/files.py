"""The one way in and out for data files. A file is known by its first bytes, whatever its name."""

import datetime
import weakref
from pathlib import Path

from sasport.data.atomic import atomic_file
from sasport.data.manifest import is_parquet_folder
from sasport.data.model import Source
from sasport.data.options import ReadOptions
from sasport.data.scratch import Scratch
from sasport.data.text import reading
from sasport.errors import InputError, Place, nearest

WRITABLE = (".csv", ".tsv", ".parquet", ".xlsx", ".xpt", ".sas7bdat")

_HEAD_BYTES = 256
_MAX_NESTING = 2
_COPY_IN_SAS = "In SAS, copy it to a plain data set (data lib.copy; set lib.{}; run;) and use that."
_REFUSED = {
    (b"**COMPRESSED**", b"LIB CONTROL"): (
        "This is a PROC CPORT file, which only SAS can read.",
        "In SAS, unpack it with PROC CIMPORT, and use the data sets that it gives.",
    ),
    (b"PARE",): ("This Parquet file is encrypted.", "Write a copy without encryption."),
    (b"%PDF-",): ("This is a PDF document, not a data file.", ""),
}
_BINARY_KINDS = {
    ".sas7bdat": "a SAS data set",
    ".sas7bcat": "a SAS catalog",
    ".sas7bvew": "a SAS view",
    ".xpt": "a SAS transport file",
    ".xlsx": "an Excel workbook",
    ".parquet": "a Parquet file",
    ".gz": "a gzip file",
    ".zip": "a zip archive",
}


def open_file(path: Path | str, options: ReadOptions | None = None) -> Source:
    """A SAS data set, transport file or format catalog; CSV or the like, Excel or Parquet; or one of them packed."""
    return _open(Path(path), str(path), options or ReadOptions(), 0)


def write_file(source: Source, path: Path | str, *, created: datetime.datetime | None = None) -> None:
    """Writes the kind of file that the suffix names, atomically and in bounded memory.

    `created` goes into the header of a SAS file (default: now). The source may be read more than once.
    """
    path = Path(path)
    suffix = writable_suffix(path)
    with atomic_file(path) as draft:
        if suffix == ".sas7bdat":
            from sasport.data.sas.writer import write_data_set

            write_data_set(source, draft, created or datetime.datetime.now())
        elif suffix == ".xpt":
            from sasport.data.sas.transport import write_transport

            write_transport(source, draft, created or datetime.datetime.now())
        elif suffix == ".parquet":
            from sasport.data.parquet import write_parquet

            write_parquet(source, draft)
        elif suffix == ".xlsx":
            from sasport.data.sheets.workbook_writer import write_workbook

            write_workbook(source, draft)
        else:
            from sasport.data.sheets.delimited_writer import write_delimited

            write_delimited(source, draft, "," if suffix == ".csv" else "\t")


def writable_suffix(path: Path) -> str:
    if (suffix := path.suffix.lower()) not in WRITABLE:
        cause = f"The name must end in one of {', '.join(WRITABLE)}, which says what to write."
        raise InputError(cause, Place(str(path)), "" if suffix == ".txt" else nearest(suffix, WRITABLE))
    return suffix


def check_not_an_input(output: Path, *inputs: Path) -> None:
    """Inputs are evidence, so no command writes over one, under any name."""
    if any(output.exists() and each.exists() and output.samefile(each) for each in inputs):
        raise InputError("This is an input, and inputs are never changed.", Place(str(output)), "Choose another name.")


def _open(path: Path, name: str, options: ReadOptions, depth: int) -> Source:
    from sasport.data.sas import header

    if is_parquet_folder(path):
        from sasport.data.parquet_folder import ParquetFolder

        return ParquetFolder(path, name)
    with reading(path):
        if path.exists() and not (path.is_file() or path.is_dir()):
            raise InputError("This is a pipe or a device, not a file.", Place(name), "Save its content to a file.")
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
    if header.is_sas_file(head):
        return _open_sas(path, name, options)
    if not head:
        raise InputError("The file is empty.", Place(name))
    for marks, (cause, cure) in _REFUSED.items():
        if head.startswith(marks):
            raise InputError(cause, Place(name), cure)
    return _open_other(path, name, head, options, depth)


def _open_sas(path: Path, name: str, options: ReadOptions) -> Source:
    from sasport.data.sas.dataset import open_data_set
    from sasport.data.sas.header import read_header

    with reading(path), path.open("rb") as file:
        header = read_header(file, name)
    if header.has_read_password:
        cause = "This SAS file is encrypted, or protected by a password."
        raise InputError(cause, Place(name), _COPY_IN_SAS.format("name(read=PASSWORD)"))
    if header.kind == "CATALOG":
        from sasport.data.sas.catalog import read_catalog

        return read_catalog(path, header, options.encoding)
    if header.kind == "VIEW":
        raise InputError(
            "This is a SAS view, which holds a program and no rows.", Place(name), _COPY_IN_SAS.format("name")
        )
    if header.kind not in ("DATA", ""):
        raise InputError(f"This is a SAS file of the kind {header.kind!r}, not a data set.", Place(name))
    return open_data_set(path, header, options.encoding)


def _open_other(path: Path, name: str, head: bytes, options: ReadOptions, depth: int) -> Source:
    from sasport.data import archives
    from sasport.data.sas.transport import is_transport, open_transport
    from sasport.data.sheets.excel import XLS_MARK

    if is_transport(head):
        return open_transport(path, name, options)
    if head.startswith(b"PAR1\x15"):
        from sasport.data.parquet import ParquetFile

        return ParquetFile(path, name)
    is_xlsx = head.startswith(archives.ZIP_MARK) and "[Content_Types].xml" in archives.zip_members(path, name)
    if is_xlsx or head.startswith(XLS_MARK):
        from sasport.data.sheets.workbook import open_workbook

        return open_workbook(path, name, options)
    if archives.is_packed(head):
        return _open_packed(path, name, head, options, depth)
    suffixes = Path(name.lower()).suffixes
    if kind := _BINARY_KINDS.get("".join(suffixes[-2:-1] if depth and suffixes[-1:] == [".gz"] else suffixes[-1:])):
        cause = f"This is not {kind}, or it is cut short: it does not start as one does."
        raise InputError(cause, Place(name), "If it is text, give it a name that ends in .csv.")
    from sasport.data.sheets.delimited import open_delimited

    return open_delimited(path, name, options)


def _open_packed(path: Path, name: str, head: bytes, options: ReadOptions, depth: int) -> Source:
    from dataclasses import replace

    from sasport.data import archives

    if depth == _MAX_NESTING:
        raise InputError("The file is packed too many times over.", Place(name), "Unpack it yourself.")
    scratch = Scratch()
    try:
        inner_name = archives.unpack(path, name, head, options.member, scratch.path / "unpacked")
        inner_options = options if inner_name == name else replace(options, member=None)
        source = _open(scratch.path / "unpacked", inner_name, inner_options, depth + 1)
    except BaseException:
        scratch.close()
        raise
    weakref.finalize(source, scratch.close)
    return source
