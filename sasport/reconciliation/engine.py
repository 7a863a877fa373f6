"""Decides what kind of thing each side is, pairs the files of two folders, and runs the comparisons."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Literal, NamedTuple

from sasport.data.digest import sha256
from sasport.data.files import open_file
from sasport.data.manifest import is_parquet_folder
from sasport.data.model import Source
from sasport.data.text import read_text, reading
from sasport.errors import InputError, LimitError, Place
from sasport.reconciliation import origin
from sasport.reconciliation.logs import compare_logs, other_draws
from sasport.reconciliation.outputs import compare_outputs
from sasport.reconciliation.reading import Output, read_output
from sasport.reconciliation.results import Compared, Part, Reconciliation
from sasport.reconciliation.rules import ANY_COLUMN, Rules
from sasport.reconciliation.sides import SAS_DATA, TEXT_DATA, WORKBOOKS, our_encoding, suffix_of
from sasport.reconciliation.workbooks import compare_sheets, is_workbook, sheets_of
from sasport.tables.bulk import without_collection
from sasport.tables.model import Section

Kind = Literal["output", "data set", "log", "file"]

_KINDS: dict[str, Kind] = {
    **dict.fromkeys((*SAS_DATA, *TEXT_DATA, *WORKBOOKS, ".parquet", ".zip"), "data set"),
    **dict.fromkeys((".lst", ".lis", ".out", ".txt", ".html", ".htm", ".rtf", ".pdf", ".xls"), "output"),
    **dict.fromkeys((".doc", ".docx"), "file"),
    ".log": "log",
}


class InMemory(NamedTuple):
    """Results that are no file: tables, a data set, or the text of a log."""

    name: str
    content: Sequence[Section] | Source | str
    by_sasport: bool = False


Thing = Path | InMemory


def kind_of(thing: Thing) -> Kind:
    if isinstance(thing, Path):
        if thing.is_file() and is_workbook(thing):
            return (
                "output"
                if suffix_of(thing) in WORKBOOKS and _is_report(thing.resolve(), thing.stat().st_mtime_ns)
                else "data set"
            )
        return _KINDS.get(suffix_of(thing), "output")
    return "data set" if isinstance(thing.content, Source) else "log" if isinstance(thing.content, str) else "output"


@lru_cache(maxsize=256)
def _is_report(workbook: Path, version: int) -> bool:
    from sasport.reconciliation.reading.workbook import is_report

    try:
        return is_report(workbook)
    except (InputError, LimitError):  # said when it is read
        return False


def reconcile_things(theirs: Thing, ours: Thing, rules: Rules) -> Reconciliation:
    for thing in (theirs, ours):
        if isinstance(thing, Path):
            with reading(thing):
                thing.stat()
    folders = [thing for thing in (theirs, ours) if isinstance(thing, Path) and _holds_results(thing)]
    if not folders:
        return concluded([compare(theirs, ours, rules)], [theirs, ours], rules)
    if not isinstance(ours, Path) or not isinstance(theirs, Path) or not _holds_results(ours):
        raise InputError("A folder can be reconciled only with a folder.", Place(str(folders[0])))
    origin.check_apart(theirs, ours)
    pairs = list(_paired_files(theirs, ours))
    for pair in pairs:
        _check_evidence(*pair)
    parts = [
        _compare_in_folder(first, second, theirs if _holds_results(theirs) else theirs.parent, rules)
        for first, second in pairs
    ]
    return concluded(parts, [file for pair in pairs for file in pair if file], rules)


def _holds_results(path: Path) -> bool:
    """A folder of Parquet files is one data set."""
    return path.is_dir() and not is_parquet_folder(path)


def concluded(parts: Sequence[Part], things: Sequence[Thing], rules: Rules) -> Reconciliation:
    """Applies the accepted differences, and names the inputs by their hashes."""
    used = set()
    for part in parts if rules.acceptances else ():
        for index, cell in enumerate(part.cells):
            if acceptance := next((each for each in rules.acceptances if each.covers(cell)), None):
                part.cells[index] = cell._replace(status="tolerated", reason=f"accepted: {acceptance.reason}")
                used.add(acceptance)
    notes = [f"An accepted difference was not met: {each.reason}" for each in rules.acceptances if each not in used]
    columns = {
        name.lower()
        for part in parts
        for column in {cell.column for cell in part.cells}
        for name in (column.replace(" / ", " "), *column.split(" / "))
    }
    notes += [
        f"A tolerance was given for {name}, which is no column."
        for name in rules.tolerances
        if name not in {*columns, ANY_COLUMN}
    ]
    files = [thing for thing in things if isinstance(thing, Path)]
    return Reconciliation(parts, {str(file): sha256(file) for file in files}, rules.in_words(), notes)


def compare(theirs: Thing, ours: Thing, rules: Rules, name: str = "") -> Part:
    _check_evidence(theirs, ours)
    part = _compared(theirs, ours, rules, name)
    if isinstance(theirs, Path):
        is_copy = isinstance(ours, Path) and origin.is_copy_of(theirs, ours)
        part.by_sasport = is_copy or origin.made_by_sasport(theirs)
    else:
        part.by_sasport = theirs.by_sasport
    if isinstance(ours, Path) and (doubt := origin.doubt_about(ours)):
        part.cells.append(Compared(part.sas, "", "", "a file", "a file", "unread", f"{ours.name}: {doubt}", 0))
    return part


def _check_evidence(*sides: Thing | None) -> None:
    files = [side for side in sides if isinstance(side, Path)]
    if len(files) == 2:
        origin.check_apart(*files)
    for file in files:
        origin.check_current(file)


def _compared(theirs: Thing, ours: Thing, rules: Rules, name: str) -> Part:
    encodings = rules.reading.encoding, our_encoding(ours, rules.reading.encoding)
    kinds = kind_of(theirs), kind_of(ours)
    part = Part(name or theirs.name, ours.name, "data set")
    if kinds == ("log", "log"):
        return compare_logs(_log(theirs, encodings[0]), _log(ours, encodings[1]), replace(part, kind="log"))
    is_asked_for = bool(rules.keys or rules.score or rules.reading.sheet)
    books = [is_workbook(thing) for thing in (theirs, ours)]
    if _are_data(theirs, ours) and not (all(books) and "output" in kinds and not is_asked_for):
        sides = _data(theirs), _data(ours)
        sheets = sheets_of(sides[0]), sheets_of(sides[1])
        is_plain = all(extent.is_one_table for each in sheets for extent in each.values())
        if is_plain or is_asked_for or not all(books):
            return compare_sheets(sides, sheets, rules, part)
    if any(kind in ("log", "data set") and not is_book for kind, is_book in zip(kinds, books, strict=True)):
        cause = f"SAS's side is {_a(kinds[0])}, and ours, {ours.name}, is {_a(kinds[1])}."
        raise InputError(cause, Place(theirs.name), "Give two outputs, two data sets, two logs or two folders.")
    part.kind = "output"
    if isinstance(ours, Path) and ours.with_suffix(".log").is_file():
        part.notes += other_draws(read_text(ours.with_suffix(".log")))
    with without_collection():
        return compare_outputs(_output(theirs, encodings[0]), _output(ours, encodings[1]), rules, part)


def _are_data(*sides: Thing) -> bool:
    """Whether both can be read as data sets. Plain text is one only beside another."""
    is_data = [is_workbook(side) or kind_of(side) == "data set" for side in sides]
    is_text = [isinstance(side, Path) and suffix_of(side) == ".txt" for side in sides]
    return all(is_data) or ("data set" in map(kind_of, sides) and any(is_text))


def _a(kind: Kind) -> str:
    return "printed output" if kind == "output" else f"a {kind}"


def _log(thing: Thing, encoding: str | None) -> str:
    return read_text(thing, encoding) if isinstance(thing, Path) else str(thing.content)


def _output(thing: Thing, encoding: str | None) -> Output:
    if isinstance(thing, Path):
        return read_output(thing, encoding)
    assert not isinstance(thing.content, Source | str)
    return Output(thing.content)


def _data(thing: Thing) -> Path | Source:
    if isinstance(thing, Path):
        return thing
    assert isinstance(thing.content, Source)
    return thing.content


def files_in(folder: Path) -> list[Path]:
    paths = sorted(folder.rglob("*")) if _holds_results(folder) else [folder]
    data_sets = set(filter(is_parquet_folder, paths))
    found = (path for path in paths if (path.is_file() or path in data_sets) and data_sets.isdisjoint(path.parents))
    return [path for path in found if suffix_of(path) in _KINDS or _is_excel_xml(path)]


def _is_excel_xml(path: Path) -> bool:
    if suffix_of(path) != ".xml":
        return False
    with reading(path), path.open("rb") as file:
        return b"office:spreadsheet" in file.read(4096)


def _paired_files(theirs: Path, ours: Path) -> Iterator[tuple[Path, Path | None]]:
    """By name and kind; among several, the one with the same ending and the most folders in common."""
    candidates = defaultdict(list)
    for file in _own_files(ours, theirs):
        candidates[_stem(file)].append(file)
    for file in _own_files(theirs, ours):
        namesakes = candidates[_stem(file)]
        alike = (each for each in namesakes if suffix_of(each) == suffix_of(file) or kind_of(each) == kind_of(file))
        yield file, max(alike, key=partial(_closeness, file), default=None)


def _own_files(folder: Path, other: Path) -> list[Path]:
    """Without those of the other side, if that lies inside: a file must never pair with itself by mistake."""
    outer, inner = folder.resolve(), other.resolve()
    is_nested = inner != outer and inner.is_relative_to(outer)
    return [file for file in files_in(folder) if not (is_nested and file.resolve().is_relative_to(inner))]


def _stem(file: Path) -> str:
    return file.name.lower().removesuffix(".gz").removesuffix(suffix_of(file))


def _closeness(theirs: Path, ours: Path) -> tuple[int, bool, bool, int]:
    shared = 0
    while (
        shared < min(len(theirs.parts), len(ours.parts)) - 1
        and theirs.parts[-2 - shared].lower() == ours.parts[-2 - shared].lower()
    ):
        shared += 1
    return shared, suffix_of(theirs) == suffix_of(ours), origin.is_current(ours), -len(ours.parts)


def _compare_in_folder(theirs: Path, ours: Path | None, root: Path, rules: Rules) -> Part:
    """One file that cannot be read does not stop the others."""
    name = theirs.relative_to(root).as_posix()
    part = Part(name, ours.name if ours else "", kind_of(theirs))
    if rules.only and part.kind != "output":
        part.left_out.append(name)
        return part
    try:
        if ours:
            part = compare(theirs, ours, rules_for_file(rules, theirs) if part.kind == "data set" else rules, name)
        elif part.kind == "output":
            part = compare(theirs, InMemory("", []), rules, name)
        else:
            part.cells.append(Compared(name, "", "", "a file", "", "absent"))
    except (InputError, LimitError) as error:
        part.cells.append(Compared(name, "", "", "a file", "a file" if ours else "", "unread", str(error)))
    part.cells = [cell if cell.table == name else cell._replace(table=f"{name}: {cell.table}") for cell in part.cells]
    part.notes = [f"{name}: {note}" for note in part.notes]
    return part


def rules_for_file(rules: Rules, file: Path) -> Rules:
    """In a folder, the key and the score apply to the data sets that have them."""
    if not (rules.keys or rules.score):
        return rules
    source = open_file(file, replace(rules.reading, sheet=rules.reading.sheet or next(iter(sheets_of(file)), None)))
    if not all(key in source for key in rules.keys):
        rules = replace(rules, keys=())
    return rules if not rules.score or rules.score in source else replace(rules, score=None, cutoff=None, bands=())
