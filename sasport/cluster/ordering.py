"""What depends on the order of the rows. The order is a column, so Spark sorts only where a result needs it."""

from collections.abc import Collection, Iterator, Sequence
from functools import partial
from itertools import accumulate

import numpy as np
from pyspark.sql import Column, DataFrame, Window, WindowSpec
from pyspark.sql import functions as F
from pyspark.sql.types import StringType

from sasport import sas
from sasport.cluster.files import write_files
from sasport.cluster.frames import (
    as_given,
    attributes,
    beside,
    built,
    col,
    extended,
    frame_of,
    known_order,
    prototype,
    table_of,
)
from sasport.cluster.job import cluster
from sasport.cluster.tables import Table
from sasport.cluster.values import Value, lit
from sasport.cluster.workers import run_tasks
from sasport.data.grouping import Integers, Keys, first_disorder, group_starts, sort_keys
from sasport.data.manifest import ROW
from sasport.data.model import Dataset, Source
from sasport.errors import ProgramError
from sasport.modelling.output import batches_or_none
from sasport.sas.attributes import require_columns

_HEX = "0123456789ABCDEF"


def sort_key(value: Column, is_text: bool, descending: bool = False) -> Column:
    """A value that is never null, and that rises as SAS sorts: a missing number first, and text as if padded."""
    if not is_text:
        return F.coalesce(-value if descending else value, F.lit(np.inf if descending else -np.inf))
    padded = F.concat(value, F.lit(" "))
    return F.concat(F.translate(F.hex(padded), _HEX, _HEX[::-1]), F.lit("G")) if descending else padded


def in_turn(*keys: Column) -> Column:
    """One column that sorts as these do, one after another."""
    return F.struct(*(key.alias(f"k{at}") for at, key in enumerate(keys)))


def is_text(frame: DataFrame, value: str | Column) -> bool:
    field = frame.schema[value] if isinstance(value, str) else frame.select(value).schema[0]
    return isinstance(field.dataType, StringType)


def keys_of(frame: DataFrame, by: Sequence[str], descending: Collection[str] = ()) -> Keys:
    empty = prototype(frame)
    down = sas.column_names(empty, descending)
    return [(name, name in down) for name in dict.fromkeys(require_columns(empty, by))]


def begins_with(order: Keys, keys: Keys) -> bool:
    return [(name.lower(), down) for name, down in order[: len(keys)]] == [(name.lower(), down) for name, down in keys]


def sorted_by(frame: DataFrame, keys: Keys) -> DataFrame:
    """Rows with equal keys keep their order. No row moves until something needs it to."""
    if begins_with(known_order(frame), keys):
        return frame
    row = in_turn(*(sort_key(col(name), is_text(frame, name), down) for name, down in keys), F.col(ROW))
    return built(frame, {name: name for name in frame.columns if name != ROW}, attributes(frame), row, keys)


def group_bounds(keys: Keys, data: Dataset) -> Integers:
    """The first row of each run of equal keys, and then the number of rows. Rows out of order are an error."""
    columns = [sort_keys(data, name, down) for name, down in keys]
    if first_disorder(columns) is not None:
        names = ", ".join(name for name, _ in keys)
        raise ProgramError(f"BY variables are not properly sorted: {names}.", cure="Sort the rows first.")
    return np.append(np.flatnonzero(group_starts(columns, data.n_rows)), data.n_rows)


def _ends(keys: Keys, part: Source) -> Dataset:
    data = part.load([name for name, _ in keys])
    group_bounds(keys, data)
    return data.take(np.array([0, -1]))


def require_sorted(frame: DataFrame, by: Sequence[str], descending: Collection[str] = ()) -> DataFrame:
    """The frame, if its rows are in the order of those columns; else it stops, as SAS does.

    That takes a pass over the keys, unless the job itself has sorted them. A catalogue's rows are sorted instead.
    """
    keys = keys_of(frame, by, descending)
    if begins_with(known_order(frame), keys) or as_given(frame):
        return sorted_by(frame, keys)
    table = table_of(frame)
    if not begins_with(table.order, keys):
        ends = table.ordered().gather(partial(_ends, keys))
        group_bounds(keys, Dataset.stack([table.variable(name) for name, _ in keys], ends))
        table.order = tuple(keys)
    return frame_of(table)


def window(by: Sequence[str]) -> WindowSpec:
    """The rows of each group, in their order."""
    return Window.partitionBy(*map(col, by)).orderBy(ROW)


def so_far(group: WindowSpec) -> WindowSpec:
    """The rows of the group up to and with this one."""
    return group.rowsBetween(Window.unboundedPreceding, Window.currentRow)


def first_in(group: WindowSpec) -> Column:
    """True in the first row of each group."""
    return F.row_number().over(group) == 1


def last_in(group: WindowSpec) -> Column:
    """True in the last row of each group."""
    return F.lead(F.lit(True)).over(group).isNull()


def carry_forward(value: Value, group: WindowSpec, where: Column, initial: Value = None) -> Column:
    """The value of the group's latest row in which `where` held; before the first, `initial`."""
    latest = F.last(F.when(where, F.struct(lit(value).alias("value"))), ignorenulls=True).over(so_far(group))
    return F.when(latest.isNotNull(), latest["value"]).otherwise(lit(initial))


def with_row_number(frame: DataFrame, name: str) -> DataFrame:
    """With a column that counts the rows from 1. Each part learns how many come before it."""

    def extend(table: Table) -> Table:
        parts, folder = table.counted().parts, cluster().new_folder()
        tasks = list(
            zip(range(len(parts)), parts, accumulate((part.n_rows for part in parts), initial=0), strict=False)
        )
        made = run_tasks(lambda task: write_files(_numbered(task[1], name, task[2]), folder, task[0]), tasks)
        return Table.of_files([file for files in made for file in files])

    return extended(frame, extend)


def _numbered(part: Source, name: str, before: int) -> Iterator[Dataset]:
    for batch in batches_or_none(part):
        yield beside(batch, {name: np.arange(1.0, batch.n_rows + 1) + before})
        before += batch.n_rows
