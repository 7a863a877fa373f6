"""INSERT, UPDATE and DELETE. A statement that fails leaves its table as it was."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, starmap

import numpy as np

from sasport.data.columns import fitted, longest
from sasport.data.external_sort import blocks
from sasport.data.grouping import Integers
from sasport.data.model import Column, Dataset, Header, Source, Variable, values_of
from sasport.errors import ProgramError
from sasport.runtime import constraints, indexes
from sasport.runtime.members import Member
from sasport.sql import nodes
from sasport.sql import statements as sql
from sasport.sql.binder import Binder, Entry, Scope
from sasport.sql.conditions import filtered
from sasport.sql.execution import Execution
from sasport.sql.frame import Frame, assembled
from sasport.sql.terms import Field, Term
from sasport.syntax.names import DatasetRef

_ROW_NUMBER = "row"

_Settings = Sequence[tuple[Variable, Term | None]]
_Change = tuple[
    Dataset, Integers, Dataset
]  # some of a table's rows, those among them that change, and their new values


def report(count: int, verb: str, ref: DatasetRef, execution: Execution) -> None:
    execution.n_rows = count
    rows = {0: "No rows were", 1: "1 row was"}.get(count, f"{count} rows were")
    execution.log.note(f"{rows} {verb} {ref}.")


def insert(statement: sql.Insert, execution: Execution) -> None:
    with execution.changing(statement.table, "write") as table:
        add_rows(table, _new_rows(statement, table.source, execution), execution)


def add_rows(table: Member, parts: Iterable[Dataset], execution: Execution) -> None:
    variables = table.source.variables
    new = execution.stored(variables, Header(), (Dataset.stack(variables, [part]) for part in parts))
    add_whole_rows(table, new, execution)


def add_whole_rows(table: Member, new: Source, execution: Execution) -> None:
    """A duplicate key or a broken constraint is an error. Only under UNDO_POLICY=NONE do the other rows stay."""
    rejected = constraints.admitted(table, new, execution.session)[1]
    if not rejected or not execution.undoes:
        report(execution.session.append(table, new)[0], "inserted into", table.ref, execution)
    if rejected:
        raise ProgramError(f"{next(iter(rejected))}.", table.ref.place)


def _new_rows(statement: sql.Insert, table: Source, execution: Execution) -> Iterable[Dataset]:
    listed = [table.variable(name) for name in statement.columns] or table.variables
    if statement.query:
        return _query_rows(statement.query, listed, execution)
    rows = list(statement.settings)
    for number, values in enumerate(statement.values, 1):
        _check_count(f"VALUES clause {number}", len(values), len(listed))
        rows.append(tuple(map(sql.Assignment, (variable.name for variable in listed), values)))
    binder = Binder(Scope([]), execution.planner.services)
    stops = execution.options.stopontrunc and bool(statement.settings)
    return [_assigned(_bound(row, table, binder), Frame(1), stops) for row in rows]


def _check_count(what: str, given: int, wanted: int) -> None:
    if given != wanted:
        more = "more" if given > wanted else "fewer"
        raise ProgramError(f"{what} attempts to insert {more} columns than specified after the INSERT table name.")


def _query_rows(query: nodes.Query, listed: Sequence[Variable], execution: Execution) -> Iterator[Dataset]:
    plan = execution.planner.plan(query)
    _check_count("The query", len(plan.variables), len(listed))
    for number, batch in enumerate(execution.batches(plan)):
        triples = zip(batch.columns, plan.variables, listed, strict=True)
        yield Dataset(listed, [converted(*triple, None if number else execution) for triple in triples])


def converted(column: Column, given: Variable, wanted: Variable, execution: Execution | None = None) -> Column:
    if given.is_text != wanted.is_text:
        kind = "character" if wanted.is_text else "numeric"
        raise ProgramError(f"The value for {wanted.name} does not match its data type: it is a {kind} column.")
    if execution and given.is_text and given.length > wanted.length:
        execution.log.warning(
            f"Character expression will be truncated when assigned to character column {wanted.name}."
        )
    return fitted(column, wanted)


def _bound(assignments: Sequence[sql.Assignment], table: Source, binder: Binder) -> _Settings:
    return [(table.variable(name), None if node is None else binder.term(node)) for name, node in assignments]


def _assigned(settings: _Settings, frame: Frame, stops: bool) -> Dataset:
    """The new values, all computed from the old ones. `stops` is STOPONTRUNC."""
    columns: list[Column] = []
    for variable, term in settings:
        if term is None:
            columns.append(variable.missing(frame.n_rows))
        else:
            values = term.evaluate(frame)
            columns.append(converted(values, term.variable, variable))
            if stops and variable.is_text and longest(values_of(values)) > variable.length:
                raise ProgramError(f"A value is too long for the column {variable.name}, and STOPONTRUNC is set.")
    return Dataset((variable for variable, _ in settings), columns)


class _Search:
    """The rows of a table that meet a statement's condition."""

    def __init__(self, table: Source, statement: sql.Update | sql.Delete, execution: Execution) -> None:
        self._table, self._room = table, execution.planner.room
        self._fields, member = [Field(variable) for variable in table.variables], statement.table.member
        entries = [Entry(statement.alias or member, field, member=member) for field in self._fields]
        self.binder = Binder(Scope(entries), execution.planner.services)
        self._conditions = self.binder.conditions(statement.where)

    def __iter__(self) -> Iterator[tuple[Dataset, Integers, Frame]]:
        """Each block of the table, the numbers of the rows that are found in it, and those rows."""
        batches = chain([Dataset.stack(self._table.variables, [])], self._table.batches())
        for block, _ in blocks(batches, self._room.most_bytes):
            frame = Frame(block.n_rows, zip(self._fields, block.columns, strict=True))
            frame[_ROW_NUMBER] = np.arange(block.n_rows)
            frame = filtered(frame, self._conditions)
            yield block, values_of(frame[_ROW_NUMBER]), frame


def update(statement: sql.Update, execution: Execution) -> None:
    with execution.changing(statement.table, "write") as table:
        search, stops = _Search(table.source, statement, execution), execution.options.stopontrunc
        settings = _bound(statement.assignments, table.source, search.binder)
        changes = ((block, rows, _assigned(settings, frame, stops)) for block, rows, frame in search)
        _change_rows(table, {variable.key for variable, _ in settings}, changes, execution)


def set_rows(table: Member, rows: Integers, new: Dataset, execution: Execution) -> None:
    _change_rows(table, {variable.key for variable in new.variables}, [(table.source.load(), rows, new)], execution)


def _change_rows(table: Member, changed: set[str], changes: Iterable[_Change], execution: Execution) -> None:
    old, counts = table.source, []

    def changed_block(block: Dataset, rows: Integers, new: Dataset) -> Dataset:
        counts.append(len(rows))
        for variable, column in zip(new.variables, new.columns, strict=True):
            parts = [(np.arange(block.n_rows), block.column(variable.name)), (rows, column)]
            block = block.with_columns(Dataset([variable], [assembled(variable, block.n_rows, parts)]))
        return block

    stays_sorted = not any(name.lower() in changed for name, _ in old.header.sorted_by)
    header = old.header if stays_sorted else replace(old.header, sorted_by=())
    replace_rows(table, execution.stored(old.variables, header, starmap(changed_block, changes)), changed, execution)
    report(sum(counts), "updated in", table.ref, execution)


def replace_rows(table: Member, data: Source, changed: set[str], execution: Execution) -> None:
    """With the same rows, in which the variables of these keys have changed."""
    for index in table.stored_indexes():
        if index.is_unique and any(name.lower() in changed for name in index.names):
            indexes.check_update([index], table.source.load(index.names), data.load(index.names))
    execution.session.update(table, data)


def delete(statement: sql.Delete, execution: Execution) -> None:
    with execution.changing(statement.table, "write") as table:
        _remove(table, ((block, rows) for block, rows, _ in _Search(table.source, statement, execution)), execution)


def remove_rows(table: Member, rows: Integers, execution: Execution) -> None:
    _remove(table, [(table.source.load(), rows)], execution)


def _remove(table: Member, found: Iterable[tuple[Dataset, Integers]], execution: Execution) -> None:
    removed: list[Integers] = []

    def left() -> Iterator[Dataset]:
        seen = 0
        for block, rows in found:
            removed.append(rows + seen)
            seen += block.n_rows
            yield block.take(np.delete(np.arange(block.n_rows), rows))

    data = execution.stored(table.source.variables, table.source.header, left())
    rows = np.concatenate(removed)
    deleted = table.descriptor.deleted.and_also(rows)
    execution.session.update(table, data, replace(table.descriptor, deleted=deleted))
    report(len(rows), "deleted from", table.ref, execution)
