"""Making and changing tables as SAS's SQL does, and showing a query's result."""

from collections.abc import Callable, Mapping, Sequence
from itertools import repeat
from typing import Any

import numpy as np
from pandas import DataFrame

from sasport.data.columns import fitted
from sasport.data.frames import from_frame, to_frame
from sasport.data.grouping import Integers
from sasport.data.model import Column, Dataset, Variable, text_array
from sasport.errors import AssumptionError, ProgramError
from sasport.jobs.hosted import current, current_session
from sasport.runtime.members import Member
from sasport.runtime.session import Session
from sasport.sas.selecting import array_of, described, result_rows, spelt
from sasport.sas.values import Value, is_text
from sasport.sql import dml
from sasport.sql.execution import Execution
from sasport.sql.select import padded_texts, printed_table
from sasport.sql.statements import SqlOptions
from sasport.syntax.names import DatasetRef


def empty_table(columns: Mapping[str, Mapping[str, Any]]) -> DataFrame:
    """A frame with no rows. Each column has the attributes that `col` takes, and `is_text` if it is."""
    variables = [described(Variable(name), attributes) for name, attributes in columns.items()]
    return to_frame(Dataset.stack(variables, []), dates=False)


def add_column(table: DataFrame, name: str, attributes: Mapping[str, Any]) -> DataFrame:
    """The table with a column of missing values, described as for `empty_table`, unless it has one of that name."""
    data, added = from_frame(table), described(Variable(name), attributes)
    return table if name in data else to_frame(data.with_columns(Dataset([added], [added.missing(len(table))])), False)


def _stored(value: Value, count: int, variable: Variable) -> Column:
    if value is None:
        return variable.missing(count)
    if is_text(value) != variable.is_text:
        kind = "character" if variable.is_text else "numeric"
        raise ProgramError(f"The value for {variable.name} does not match its data type: it is a {kind} column.")
    values = array_of(value, count)
    return fitted(text_array(values) if variable.is_text else values, variable)


def change_table(name: str, change: Callable[[Member, Execution], None]) -> None:
    def act(session: Session) -> None:
        execution = Execution(session, SqlOptions())
        with execution.changing(DatasetRef.named(name.strip()), "write") as table:
            change(table, execution)

    current().act("SQL", act)


def insert_rows(name: str, rows: DataFrame | Sequence[Sequence[Value]], columns: Sequence[str] | None = None) -> None:
    """Adds rows to a stored data set. Values go by position to its `columns`, and are cut to fit. None is missing."""
    blocks = (
        [([each for _, each in rows.items()], len(rows))] if isinstance(rows, DataFrame) else [(row, 1) for row in rows]
    )

    def add(table: Member, execution: Execution) -> None:
        listed = table.source.variables if columns is None else list(map(table.source.variable, columns))
        parts = []
        for values, count in blocks:
            if len(values) != len(listed):
                raise ProgramError(f"A row to insert has {len(values)} values, for {len(listed)} columns.")
            parts.append(Dataset(listed, map(_stored, values, repeat(count), listed)))
        dml.add_rows(table, parts, execution)

    change_table(name, add)


def _chosen(where: Value, table: Member) -> Integers:
    truths = array_of(where, table.source.n_rows)
    if len(truths) != table.source.n_rows:
        raise AssumptionError(f"The condition has {len(truths)} rows, and {table.ref} has {table.source.n_rows}.")
    return np.flatnonzero(truths)


def update_rows(name: str, values: Mapping[str, Value], where: Value = True) -> None:
    """Gives new values to those rows of a stored data set for which `where` holds, as `insert_rows` stores them."""

    def update(table: Member, execution: Execution) -> None:
        variables, rows = list(map(table.source.variable, values)), _chosen(where, table)
        new = Dataset(variables, map(_stored, values.values(), repeat(table.source.n_rows), variables))
        dml.set_rows(table, rows, new.take(rows), execution)

    change_table(name, update)


def delete_rows(name: str, where: Value = True) -> None:
    """Deletes those rows of a stored data set for which `where` holds. As in SAS, the others keep their numbers."""
    change_table(name, lambda table, execution: dml.remove_rows(table, _chosen(where, table), execution))


def drop_table(name: str) -> None:
    """Deletes a data set from the job's libraries, if it is there."""

    def drop(session: Session) -> None:
        ref = session.resolve(DatasetRef.named(name.strip()))
        library, member = session.locate(ref)
        if member in library and not library.is_view(member):
            session.delete(ref)

    current().act("SQL", drop)


def formatted(frame: DataFrame, name: str | int, trim: bool = True) -> list[str]:
    """The values of a column, which has that name or position, as a query prints them: a number in eight characters."""
    texts = padded_texts(from_frame(frame, [spelt(frame, name)]), 0, current_session().catalog)
    return [text.strip(" ") for text in texts] if trim else texts


def show(frame: DataFrame, *, number: bool = False, double: bool = False) -> None:
    """Prints a query's result in the job's listing and page: with the rows' numbers, or `double` spaced."""

    def emit(session: Session) -> None:
        if len(frame) and session.wants_tables:
            execution = Execution(session, SqlOptions(number=number, double=double))
            session.emit([printed_table(result_rows(frame), execution)], heading="")

    current().act("SQL", emit)
