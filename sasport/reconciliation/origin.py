"""Whether a file is evidence: who made it, and whether it is of its job's latest run."""

import filecmp
import re
import zipfile
from contextlib import suppress
from pathlib import Path

from sasport.data.manifest import MANIFEST, data_files, is_parquet_folder
from sasport.data.provenance import ledger_of, made
from sasport.data.run_record import SUFFIX, standing
from sasport.errors import InputError, Place

_OUR_PAGE = re.compile(rb'<meta name="generator" content="sasport">|\\generator sasport}|<Author>sasport<')
_OUR_WORKBOOK = re.compile(rb"<dc:creator[^>]*>sasport<")
_START = 1024
_DIVERTED = ("lib", "files")
_OF_A_JOB = (".lst", ".log", ".html")
# SAS can write these byte for byte as we do. Other files hold the moment at which they were written.
_TIMELESS = (".csv", ".tsv", ".txt", ".dat", ".lst", ".lis", ".out", ".log")


def check_apart(theirs: Path, ours: Path) -> None:
    if theirs.samefile(ours):
        cause = f"Both sides are the same {'folder' if ours.is_dir() else 'file'}, which is no proof of itself."
        raise InputError(cause, Place(str(theirs)), "Give SAS's output first, and ours second.")


def _recorded(path: Path) -> Path:
    """The file by which the ledgers know it."""
    if not is_parquet_folder(path):
        return path
    return path / MANIFEST if (path / MANIFEST).is_file() else data_files(path)[0]


def check_current(path: Path) -> None:
    """Stops at a job's file that is left from an earlier run, or whose run failed."""
    found = standing(_recorded(path))
    if found is None or found.state == "current":
        return
    job = Path(found.made.program).name or "the job"
    if found.state == "stale":
        cause = f"This is left from an earlier run of {job}: the latest run did not write it."
    elif found.made.exit_code is None:
        cause = f"The run of {job} that wrote this has not ended."
    else:
        cause = f"The run of {job} that wrote this failed, with exit code {found.made.exit_code}."
    raise InputError(cause, Place(str(path)), "Run the job to its end, and reconcile what that run writes.")


def is_current(path: Path) -> bool:
    found = standing(_recorded(path))
    return found is not None and found.state == "current"


def doubt_about(ours: Path) -> str:
    """Why a file that lies among a job's results is not one of them, if so."""
    path = _recorded(ours).resolve()
    if made(path):
        return ""
    if (entry := ledger_of(path.parent).get(path.name)) and entry.run and not entry.is_deletion:
        return "it has changed since the job wrote it"
    is_output = path.suffix in _OF_A_JOB and path.with_suffix(SUFFIX).is_file()
    is_diverted = any(each.name in _DIVERTED and any(each.parent.glob(f"*{SUFFIX}")) for each in path.parents)
    return "it lies among a job's results, but no run wrote it" if is_output or is_diverted else ""


def made_by_sasport(path: Path) -> bool:
    """By the ledger of its folder or, for a copy, by the mark in a page, a workbook or a PDF."""
    path = _recorded(path)
    if path.name == MANIFEST or made(path.resolve()):
        return True
    with path.open("rb") as file:
        start = file.read(_START)
    if start.startswith(b"%PDF"):
        from sasport.reconciliation.reading.pdf_pages import creator_of

        return creator_of(path) == "sasport"
    if start.startswith(b"PK"):
        with (
            suppress(zipfile.BadZipFile, FileNotFoundError, KeyError),
            zipfile.Path(path, "docProps/core.xml").open("rb") as properties,
        ):
            return _OUR_WORKBOOK.search(properties.read(_START * 8)) is not None
    return _OUR_PAGE.search(start) is not None


def is_copy_of(theirs: Path, ours: Path) -> bool:
    """Whether SAS's side is a copy of a file that sasport made."""
    entry = made(ours.resolve())
    if entry is None or theirs.suffix.lower() in _TIMELESS or theirs.stat().st_size != entry.size:
        return False
    return filecmp.cmp(theirs, ours, shallow=False)
