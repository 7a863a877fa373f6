"""A reconciliation as a document that shows both sides line by line, and as JUnit for a build server."""

import json
from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path
from xml.etree import ElementTree

from sasport.data.files import check_not_an_input
from sasport.data.provenance import check_replaceable, publishing, publishing_file
from sasport.reconciliation.datasets import SCORE_GAPS
from sasport.reconciliation.decisions import NO_GAP
from sasport.reconciliation.printed import number_in
from sasport.reconciliation.results import FAILURES, MEANINGS, Compared, Part, Reconciliation, Status, tally
from sasport.reconciliation.side_by_side import side_by_side
from sasport.render.clock import now
from sasport.render.document import (
    Block,
    Bullets,
    Callout,
    Chapter,
    Charts,
    Document,
    Exhibit,
    Flag,
    Paragraph,
    Tiles,
    Tone,
)
from sasport.render.report import write_document
from sasport.tables import build
from sasport.tables.build import Column
from sasport.tables.model import Cell, Row, Table, label
from sasport.values.encoding import blanked
from sasport.version import VERSION

FILES = ("reconciliation.pdf", "reconciliation.xlsx", "reconciliation.html", "results.json")
_COMMAND = "reconcile"
_TONES: dict[Status, Tone] = {"match": "good", "tolerated": "warn", "differs": "bad", "absent": "bad", "unread": "bad"}
_HEADERS = ("Row", "Column", "SAS", "Ours", "Status", "Reason")
_LINES_ON_PAGES, _LINES_ON_SHEETS = 400, 30_000  # results.json has them all


def check_free(out: Path, *, in_place: bool = False) -> None:
    """Before the work: whether the reports may be written there."""
    check_replaceable((out / name for name in FILES), _COMMAND, in_place=in_place)


def write_reports(result: Reconciliation, out: Path, *, in_place: bool = False) -> None:
    for name in FILES:
        check_not_an_input(out / name, *map(Path, result.inputs))
    with publishing(out, _COMMAND, names=FILES, in_place=in_place) as draft:
        (draft / "results.json").write_text(_json(result), encoding="utf-8")
        write_document(_document(result), draft, "reconciliation")


def _json(result: Reconciliation) -> str:
    """With a line for each cell, which is also many times quicker to write than an indented block for each."""
    content = result.to_json()
    cells = json.dumps(content.pop("cells"))[1:-1].replace('}, {"table": ', '},\n  {"table": ')
    return f'{json.dumps(content, indent=1).removesuffix("}").rstrip()},\n "cells": [\n  {cells}\n ]\n}}\n'


def verdict_block(result: Reconciliation) -> Callout:
    causes = dict.fromkeys(f"Likely cause: {cause}" for part in result.parts for cause in part.causes)
    tone: Tone = "bad" if not result.passed else "good" if result.with_sas else "warn"
    return Callout(f"{_subject(result)}: {result.verdict}", result.headline, tone, [*causes][:5])


def _subject(result: Reconciliation) -> str:
    return "Reconciliation with SAS" if result.with_sas else "Comparison with sasport's own output"


def evidence_blocks(result: Reconciliation) -> Iterator[Block]:
    """Coverage and exceptions."""
    yield Exhibit(_coverage(result.parts), "Every figure on SAS's side is counted once.")
    notes = [*(note for part in result.parts for note in part.notes), *result.notes]
    if notes:
        yield Bullets(list(dict.fromkeys(notes)))
    if left_out := [[part.sas, what] for part in result.parts for what in part.left_out]:
        yield Exhibit(
            build.table("LeftOut", "Left out on request", [Column("", "File"), Column("", "Table")], left_out)
        )
    if result.differences:
        yield from side_by_side([cell for part in result.parts if part.kind == "output" for cell in part.cells])
        yield Exhibit(lines_table("Differences", result.differences))
    if accepted := [cell for cell in result.cells if cell.status == "tolerated"]:
        yield Exhibit(lines_table("Tolerated and accepted differences", accepted))
    datasets = [part for part in result.parts if part.details]
    for part in sorted(datasets, key=lambda part: not any(cell.status in FAILURES for cell in part.cells))[:12]:
        for table in part.details:
            yield Exhibit(table, f"{part.sas} beside {part.ours}.")
            if table.name == SCORE_GAPS and len(table.body) > 1:
                yield _histogram(table)


def _histogram(table: Table) -> Charts:
    """Without the equal scores, which would dwarf the rest."""
    from sasport.render import charts

    counts = {name.text: count.value or 0 for name, count in table.body if name.text != NO_GAP}
    chart = charts.bars(table.title, list(counts), {"": list(counts.values())}, "Applicants", width=charts.FULL)
    return Charts([chart], across=1)


def lines_table(title: str, cells: Sequence[Compared]) -> Table:
    """SAS's figures beside ours, under the name of their table."""
    notes = [f"The first {_LINES_ON_SHEETS:,} of {len(cells):,} lines. results.json has them all."]
    cells, notes = cells[:_LINES_ON_SHEETS], notes * (len(cells) > _LINES_ON_SHEETS)
    has_reasons = any(cell.reason for cell in cells)
    head = [
        label(header, align="right" if header in ("SAS", "Ours") else "left") for header in _HEADERS[: 5 + has_reasons]
    ]
    body: list[Row] = []
    for table, run in groupby(cells, lambda cell: cell.table):
        body.append([label(table, colspan=len(head), align="left")])
        for cell in run:
            status = status_flag(cell.status)
            row = [
                label(cell.row),
                label(cell.column),
                printed_figure(cell.expected),
                printed_figure(cell.actual),
                status,
            ]
            body.append([*row, Cell(cell.reason)][: len(head)])
    return Table("Lines", title, [head], body, notes=notes)


def status_flag(status: Status) -> Flag:
    return Flag(status, tone=_TONES[status])


def printed_figure(text: str) -> Cell:
    """A plain number is a number in the workbook, with the decimals that were printed."""
    number = number_in(text)
    if number and str(number.value) == text and len(text) <= 16 and "E" not in text:
        return Cell(text, float(number.value), f"32.{len(text.partition('.')[2])}")
    return Cell(text, align="right")


def _coverage(parts: Sequence[Part]) -> Table:
    columns = [Column("", "SAS", is_label=True), Column("", "Ours", is_label=True), Column("", "Kind")]
    columns += [Column("", status.capitalize(), "COMMA16.") for status in MEANINGS]
    rows: list[list[build.Value]] = [
        [part.sas, part.ours or "none", part.kind, *tally(part.cells).values()] for part in parts
    ]
    return build.table("Coverage", "Figures by file and status", columns, rows)


def _document(result: Reconciliation) -> Document:
    tiles = Tiles([(MEANINGS[status], build.figure(count, "COMMA16.")) for status, count in result.counts.items()])
    hashes = build.table(
        "Inputs", "Inputs", [Column("", "File"), Column("", "SHA-256")], map(list, result.inputs.items())
    )
    method: list[Block] = [
        Bullets(result.rules),
        Paragraph("Run dates, page numbers, library names, notes, charts and details of the host are not compared."),
    ]
    first = result.parts[0] if len(result.parts) == 1 else None
    chapters = [
        Chapter("Verdict", [verdict_block(result), tiles, *evidence_blocks(result)]),
        Chapter("Method and inputs", [*method, *([Exhibit(hashes)] if result.inputs else [])]),
        Chapter("Line by line", [Exhibit(lines_table("Both sides", result.cells), shown_rows=_LINES_ON_PAGES)]),
    ]
    title = f"{first.sas} beside {first.ours}" if first else f"{len(result.parts):,} files beside ours"
    facts = [("Run", f"{now():%Y-%m-%d %H:%M}, sasport {VERSION}")]
    return Document(title, _subject(result), chapters[: 2 + bool(result.cells)], facts, cover=False)


def write_junit(result: Reconciliation, path: Path, *, in_place: bool = False) -> None:
    """A test case for each table."""
    check_not_an_input(path, *map(Path, result.inputs))
    suite = ElementTree.Element("testsuite", name="sasport reconcile")
    cases = [
        (part.sas, table, [str(cell) for cell in cells if cell.status in FAILURES])
        for part in result.parts
        for table, cells in groupby(sorted(part.cells, key=lambda cell: cell.table), lambda cell: cell.table)
    ]
    if not result.passed and not result.differences:
        cases.append(("reconciliation", "coverage", [result.headline]))
    for file, table, failures in cases:
        case = ElementTree.SubElement(suite, "testcase", classname=blanked(file), name=blanked(table))
        if failures:
            failure = ElementTree.SubElement(case, "failure", message=blanked(failures[0]))
            failure.text = "\n".join(map(blanked, failures))
    suite.attrib.update(tests=str(len(cases)), failures=str(sum(bool(case[2]) for case in cases)), errors="0")
    with publishing_file(path, _COMMAND, in_place=in_place) as draft:
        draft.write_bytes(ElementTree.tostring(suite, encoding="utf-8", xml_declaration=True))
