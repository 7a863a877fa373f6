"""SQL's INSERT, UPDATE and DELETE on a stored data set, whose rows stay on the cluster."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from sasport.cluster.files import HIDDEN, missing_of
from sasport.cluster.frames import col, held_as, prototype, table_of
from sasport.cluster.ordering import is_text, with_row_number
from sasport.cluster.tables import PART_ROWS, Table
from sasport.cluster.values import Value, holds, lit
from sasport.cluster.workers import acting
from sasport.data.manifest import ROW
from sasport.data.model import Header, Variable
from sasport.errors import ProgramError
from sasport.runtime.descriptor import DeletedRows
from sasport.runtime.members import Member
from sasport.sas.tables import change_table
from sasport.sql import dml
from sasport.sql.execution import Execution

_NUMBER = f"{HIDDEN}number"


def insert_rows(name: str, rows: DataFrame, columns: Sequence[str] | None = None) -> None:
    """As `sas.insert_rows`."""

    def add(table: Member, execution: Execution) -> None:
        variables, given = table.source.variables, list(prototype(rows).columns)
        listed = variables if columns is None else list(map(table.source.variable, columns))
        if len(given) != len(listed):
            raise ProgramError(f"A row to insert has {len(given)} values, for {len(listed)} columns.")
        values = {each: _stored(rows, col(own), each) for each, own in zip(listed, given, strict=True)}
        plan = rows.select(*(values.get(each, missing_of(each)).alias(each.name) for each in variables), ROW)
        dml.add_whole_rows(table, Table(variables, Header(), plan=plan), execution)

    change_table(name, add)


def _stored(frame: DataFrame, value: Value, variable: Variable) -> Column:
    if value is None:
        return missing_of(variable)
    if is_text(frame, lit(value)) != variable.is_text:
        kind = "character" if variable.is_text else "numeric"
        raise ProgramError(f"The value for {variable.name} does not match its data type: it is a {kind} column.")
    return held_as(lit(value) if variable.is_text else lit(value).cast("double"), None, variable)


def update_rows(name: str, frame: DataFrame, values: Mapping[str, Value], where: Column | bool = True) -> None:
    """As `sas.update_rows`. `frame` holds the data set's rows."""

    def update(table: Member, execution: Execution) -> None:
        old, chosen = table.source, holds(lit(where))
        new = {each.key: _stored(frame, value, each) for own, value in values.items() for each in [old.variable(own)]}
        columns = (
            F.when(chosen, new[each.key]).otherwise(col(each.name)) if each.key in new else col(each.name)
            for each in old.variables
        )
        plan = frame.select(*columns, ROW).toDF(*old.names, ROW)
        is_sorted = not any(key.lower() in new for key, _ in old.header.sorted_by)
        header = old.header if is_sorted else replace(old.header, sorted_by=())
        dml.replace_rows(table, Table(old.variables, header, plan=plan), set(new), execution)

    change_table(name, update)


def delete_rows(name: str, frame: DataFrame, where: Column | bool = True) -> None:
    """As `sas.delete_rows`. `frame` holds the data set's rows. The places of very many are not kept."""
    chosen = holds(lit(where))
    with acting():
        count = frame.where(chosen).count()
    kept = table_of(frame.where(~chosen))

    def delete(table: Member, execution: Execution) -> None:
        deleted = DeletedRows(table.descriptor.deleted.count + count, lambda: None)
        if count <= PART_ROWS:
            gone = with_row_number(frame, _NUMBER).where(chosen).select(_NUMBER, ROW)
            places = Table([Variable(_NUMBER)], Header(), plan=gone).load()[_NUMBER].astype(int) - 1
            deleted = table.descriptor.deleted.and_also(places)
        rows = kept.seen_as(table.source.names, table.source.variables, table.source.header)
        execution.session.update(table, rows, replace(table.descriptor, deleted=deleted))

    change_table(name, delete)
