"""The first difference between what SAS made and what the Python made, as a sentence. None if there is none."""

import math
import re
from collections.abc import Sequence
from itertools import zip_longest
from pathlib import Path

import numpy as np

from sasport.data.model import Array, Source, Variable, values_of
from sasport.reconciliation.rows import by_position
from sasport.tables.model import Cell, Item, Section, Table
from sasport.values.missing import letter_of, tags_of

# pandas adds numbers up in another order than SAS, which moves the last digits of a sum.
RELATIVE, ABSOLUTE = 1e-9, 1e-12

# These hold data sets and tables, which are compared before they are drawn or stored, or the job's own log.
_COMPARED_AT_SOURCE = re.compile(
    r"\.(sas7b\w+|parquet|xpt|xlsx?|xml|html?|pdf|rtf|docx|png|svg|jpe?g|gif|descriptor\.json|view\.json|log|zip|gz)$",
    re.I,
)
_NUMBER = re.compile(rb"(-?\d*\.\d{12,}(?:E[-+]?\d+)?)")
_ATTRIBUTES = ("length", "format", "informat", "label")


def in_data_sets(sas: Source, python: Source) -> str | None:
    if sas.names != python.names:
        return f"The columns are {', '.join(sas.names)} in SAS, and {', '.join(python.names)} in Python."
    if sas.n_rows != python.n_rows:
        return _unlike("The number of rows", sas.n_rows, python.n_rows)
    pairs = list(zip(sas.variables, python.variables, strict=True))
    for theirs, ours in pairs:
        if theirs.is_text != ours.is_text:
            return f"{theirs.name} is {_kind(theirs)} in SAS, and {_kind(ours)} in Python."
    for matched in by_position(sas, python):
        for name in sas.names:
            expected, actual = values_of(matched.base.column(name)), values_of(matched.other.column(name))
            if len(rows := _unequal(expected, actual)):
                return _unlike(f"{name} of row {matched.start + rows[0] + 1}", expected[rows[0]], actual[rows[0]])
    for theirs, ours in pairs:
        for attribute in _ATTRIBUTES:
            if getattr(theirs, attribute) != getattr(ours, attribute):
                return _unlike(f"The {attribute} of {theirs.name}", *(getattr(v, attribute) for v in (theirs, ours)))
    if sas.header.label != python.header.label:
        return _unlike("The data set's label", sas.header.label, python.header.label)
    return None


def _kind(variable: Variable) -> str:
    return "text" if variable.is_text else "a number"


def _unequal(expected: Array, actual: Array) -> Array:
    rows = np.flatnonzero(expected != actual)
    if expected.dtype == object or not len(rows):
        return rows
    expected, actual = expected[rows], actual[rows]
    is_close = np.isclose(expected, actual, RELATIVE, ABSOLUTE, equal_nan=True)
    return np.extract(~is_close | (tags_of(expected) != tags_of(actual)), rows)


def _unlike(what: str, sas: object, python: object) -> str:
    return f"{what} is {_shown(sas)} in SAS, and {_shown(python)} in Python."


def _shown(value: object) -> str:
    if isinstance(value, float):
        return f"missing ({letter_of(value)})" if math.isnan(value) else f"{value:.15g}"
    return "absent" if value is None else repr(value)[:200]


def in_sections(sas: Section | None, python: Section | None) -> str | None:
    if sas is None or python is None:
        return f"Only {'SAS' if sas else 'the Python'} prints this output."
    for field in ("heading", "by_line", "titles", "footnotes"):
        theirs, ours = (_trimmed(getattr(section, field)) for section in (sas, python))
        if theirs != ours:
            return _unlike(f"The text of the {field.replace('by_', 'BY ')}", theirs, ours)
    return next(filter(None, (_in_items(*pair) for pair in zip_longest(sas.items, python.items))), None)


def _trimmed(text: str | Sequence[str]) -> str:
    return text if isinstance(text, str) else "\n".join(text).rstrip()


def _in_items(sas: Item | None, python: Item | None) -> str | None:
    if not isinstance(sas, Table) or not isinstance(python, Table) or sas.name != python.name:
        if sas == python:
            return None
        texts = (item and getattr(item, "text", item.name) for item in (sas, python))
        return _in_lines("The output", *(str(text).splitlines() for text in texts)) or "The two charts differ."
    for field in ("title", "caption", "notes"):
        if _trimmed(getattr(sas, field)) != _trimmed(getattr(python, field)):
            return _unlike(f"The {field} of table {sas.name}", getattr(sas, field), getattr(python, field))
    for number, (theirs, ours) in enumerate(zip_longest([*sas.head, *sas.body], [*python.head, *python.body]), 1):
        if theirs is None or ours is None or len(theirs) != len(ours) or not all(map(_same_cell, theirs, ours)):
            rows = (row and " | ".join(cell.text for cell in row) for row in (theirs, ours))
            return _unlike(f"Row {number} of table {sas.name}", *rows)
    return None


def _same_cell(sas: Cell, python: Cell) -> bool:
    """Two numbers that are all but equal may round to other digits."""
    if sas.value is None or python.value is None or sas.value == python.value or math.isnan(sas.value):
        return sas.text == python.text
    return sas.format == python.format and math.isclose(sas.value, python.value, rel_tol=RELATIVE, abs_tol=ABSOLUTE)


def in_texts(what: str, sas: str | None, python: str | None) -> str | None:
    if (
        sas is not None
        and python is not None
        and _same_line(sas.encode(errors="replace"), python.encode(errors="replace"))
    ):
        return None
    return _unlike(what, sas, python)


def _in_lines(what: str, sas: Sequence[str], python: Sequence[str]) -> str | None:
    pairs = enumerate(zip_longest(sas, python), 1)
    return next(filter(None, (in_texts(f"{what}, at line {number},", *pair) for number, pair in pairs)), None)


def in_files(name: str, sas: Path | None, python: Path | None) -> str | None:
    if sas is None or python is None:
        return f"Only {'SAS' if sas else 'the Python'} writes the file {name}."
    if _COMPARED_AT_SOURCE.search(name):
        return None
    with sas.open("rb") as theirs, python.open("rb") as ours:
        for number, (expected, actual) in enumerate(zip_longest(theirs, ours, fillvalue=b""), 1):
            if not _same_line(expected, actual):
                return _unlike(
                    f"Line {number} of {name}", *(line.decode(errors="replace") for line in (expected, actual))
                )
    return None


def _same_line(sas: bytes, python: bytes) -> bool:
    """But for the last digits of numbers that are written out in full."""
    if sas == python:
        return True
    theirs, ours = _NUMBER.split(sas), _NUMBER.split(python)
    return theirs[::2] == ours[::2] and all(
        math.isclose(float(first), float(second), rel_tol=RELATIVE, abs_tol=ABSOLUTE)
        for first, second in zip(theirs[1::2], ours[1::2], strict=True)
    )
