"""A data set as a Spark DataFrame: its variables, and the column `ROW`, whose metadata holds their attributes.

The attributes are worked out by the helpers of `sasport.sas` on a pandas frame without rows, so the rules are theirs.
"""

import json
import math
import uuid
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import pandas as pd
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql.types import StringType

from sasport import sas
from sasport.cluster.files import HIDDEN, missing_of, quoted
from sasport.cluster.spreading import sent
from sasport.cluster.tables import ANY_ORDER, TABLE_ORDER, Table
from sasport.cluster.values import fit
from sasport.cluster.workers import acting, applied
from sasport.data import frames
from sasport.data.columns import fitted
from sasport.data.grouping import Keys
from sasport.data.manifest import ROW
from sasport.data.model import Dataset, Source, Variable
from sasport.errors import InputError
from sasport.runtime.sources import Sliced
from sasport.sas.attributes import variable_of
from sasport.spark.columns import with_widths

_IS_FENCED = "_sasport_is_fenced"  # the attribute of a DataFrame that has worked nothing out since its last fence
_IS_READ = "_sasport_is_read"  # of one that only reads its files
_MOST_JOINS = 6
_TABLE = "_sasport_table"  # the attribute of a DataFrame that holds its rows, once they are known


def col(name: str) -> Column:
    return F.col(quoted(name))


def _own(frame: DataFrame) -> dict[str, Any]:
    if ROW not in frame.columns:
        cause = f"The DataFrame has no column {ROW}, which holds its order and attributes."
        raise InputError(cause, cure="Keep that column, or pass the frame through cluster.adopt.")
    return dict(frame.schema[ROW].metadata)


def attributes(frame: DataFrame) -> dict[str, Any]:
    """As a pandas frame's `attrs`. Spark respells a column that is given new values under another spelling."""
    spelt, found = {name.lower(): name for name in frame.columns}, json.loads(_own(frame).get("attributes", "{}"))
    return {
        kind: {spelt.get(name.lower(), name): x for name, x in each.items()} if isinstance(each, dict) else each
        for kind, each in found.items()
    }


def hidden(frame: DataFrame) -> list[str]:
    """The columns that a step holds for a while, beside `ROW`."""
    return [name for name in frame.columns if name.startswith(HIDDEN) and name != ROW]


def prototype(frame: DataFrame) -> pd.DataFrame:
    """A pandas frame with its variables and attributes, and no rows."""
    fields = [each for each in frame.schema.fields if not each.name.startswith(HIDDEN)]
    empty = pd.DataFrame(
        {x.name: pd.Series(dtype=str if isinstance(x.dataType, StringType) else float) for x in fields}
    )
    empty.attrs = attributes(frame)
    return empty


def variables_of(empty: pd.DataFrame) -> list[Variable]:
    return [variable_of(empty, name) for name in empty.columns]


def built(
    frame: DataFrame,
    columns: Mapping[str, Column | str],
    attrs: Mapping[Any, Any],
    row: Column | None = None,
    order: Keys = (),
    joins: int | None = None,
) -> DataFrame:
    """Those columns, each an expression or the name of one. With `row` they have a new order, sorted by `order`.

    A key is marked in its field's metadata, which Spark drops as soon as the column is given other values.
    `joins` counts those in its plan, where the frame's own `ROW` no longer does.
    """
    token = _own(frame).get("order", "") if row is None and not order else uuid.uuid4().hex
    places = {name.lower(): f"{token} {at} {down}" for at, (name, down) in reversed(list(enumerate(order)))}
    chosen: list[Column | str] = []
    for name, value in columns.items():
        if name.lower() in places:
            chosen.append(
                (col(value) if isinstance(value, str) else value).alias(name, metadata={"sorted": places[name.lower()]})
            )
        elif isinstance(value, str):
            chosen.append(quoted(name) if value == name else col(value).alias(name))
        else:
            chosen.append(value.alias(name))
    own = {"attributes": json.dumps(attrs), "order": token, "joins": joins_in(frame) if joins is None else joins}
    result = fenced(frame).select(*chosen, (F.col(ROW) if row is None else row).alias(ROW, metadata=own))
    vars(result)[_IS_FENCED] = all(isinstance(each, str) for each in columns.values())
    return result


def joins_in(*frames: DataFrame) -> int:
    return sum(each.schema[ROW].metadata.get("joins", 0) for each in frames if ROW in each.columns)


def at_hand(frame: DataFrame) -> DataFrame:
    """A step's input, from files if some step has had to work it out.

    One that rests on many joins is worked out now, since a plan doubles when a data set is joined to its own summary.
    """
    table = vars(frame).get(_TABLE)
    if vars(frame).get(_IS_READ) or hidden(frame):
        return frame
    if joins_in(frame) > _MOST_JOINS:
        table = table_of(frame).filed()
    return frame if table is None or table.plan is not None else frame_of(table, attributes(frame))


def fenced(frame: DataFrame) -> DataFrame:
    """The same rows, behind a step that Spark moves no condition through.

    To move one, it writes out each column's expression wherever the column is named. With a score that is built up
    over many statements, that never ends.
    """
    return frame if vars(frame).get(_IS_FENCED) else frame.sample(1.0, seed=0)


def as_given(frame: DataFrame) -> str:
    """See `Table`."""
    token: str = _own(frame).get("order", "")
    return token if token in (TABLE_ORDER, ANY_ORDER) else ""


def known_order(frame: DataFrame) -> Keys:
    """The keys by which it is sure to be sorted."""
    token, found = _own(frame).get("order"), dict[int, tuple[str, bool]]()
    for each in frame.schema.fields:
        mark, at, down = each.metadata.get("sorted", "- 0 -").split()
        if mark == token and not each.name.startswith(HIDDEN):
            found.setdefault(int(at), (each.name, down == "True"))
    return [found[at] for at in range(next(at for at in range(len(found) + 1) if at not in found))]


def frame_of(table: Table, extra: Mapping[str, Any] | None = None) -> DataFrame:
    """`extra` are further attributes."""
    attrs = frames.attributes_of(table) | {**(extra or {})}
    own = {"attributes": json.dumps(attrs), "order": table.as_given}
    frame, row = (table.frame().withMetadata(ROW, own), None) if table.as_given else (table.frame(), F.col(ROW))
    vars(frame)[_IS_FENCED] = True
    frame = built(frame, {name: name for name in table.names}, attrs, row, table.order)
    vars(frame).update({_TABLE: table, _IS_READ: table.plan is None})
    return frame


def table_of(frame: DataFrame) -> Table:
    if _TABLE not in vars(frame):
        empty = prototype(frame)
        variables, lengths = variables_of(empty), empty.attrs.get("lengths", {})
        if unsized := [each for each in variables if each.is_text and not lengths.get(each.name)]:
            with acting():
                sized = with_widths(frame.select(*(col(each.name) for each in unsized)), unsized)
            variables = list(({each.key: each for each in variables} | {each.key: each for each in sized}).values())
        header = frames.declared_header(empty.attrs)
        vars(frame)[_TABLE] = Table(variables, header, plan=fenced(frame), order=known_order(frame))
        vars(frame)[_TABLE].as_given = as_given(frame)
    table: Table = vars(frame)[_TABLE]
    return table


def to_pandas(frame: DataFrame) -> pd.DataFrame:
    """Its rows on the driver, in order. Past the limit on size it stops, before any has come."""
    rows = frames.to_frame(table_of(frame), dates=False)
    rows.attrs = attributes(frame) | rows.attrs
    return rows


def from_pandas(rows: pd.DataFrame) -> DataFrame:
    """A pandas frame on the cluster, with its attributes and its order."""
    return frame_of(sent(frames.from_frame(rows)))


def replace_rows(frame: DataFrame, rows: Source) -> None:
    """Makes the very object another data set, as the proof does with an input that it alters."""
    other = vars(frame_of(sent(rows)))
    vars(frame).clear()
    vars(frame).update(other)


def held_as(value: Column, old: Variable | None, new: Variable) -> Column:
    """As a variable of another length holds it. Without an `old` one, the value is that of an expression."""
    if new.length >= (old.length if old else math.inf if new.is_text else 8):
        return value
    return fit(value, new.length) if new.is_text else applied(partial(_shortened, new), "double", value)


def _shortened(variable: Variable, numbers: pd.Series) -> pd.Series:
    return pd.Series(fitted(numbers.to_numpy(float), variable))


def _reshaped(frame: DataFrame, empty: pd.DataFrame, origins: Sequence[str] | None = None) -> DataFrame:
    """With the columns and attributes of `empty`. Each is the frame's own of that name, unless it has an origin."""
    frame, spelt = at_hand(frame), {name.lower(): name for name in frame.columns}
    origins = origins or [spelt[name.lower()] for name in empty.columns]
    columns = dict(zip(empty.columns, origins, strict=True)) | {name: name for name in hidden(frame)}
    result = built(frame, columns, empty.attrs)
    if (table := vars(frame).get(_TABLE)) and table.pieces is not None:
        vars(result)[_TABLE] = table.seen_as(origins, variables_of(empty), frames.declared_header(empty.attrs))
        vars(result)[_IS_READ] = vars(frame).get(_IS_READ)
    return result


def copy(frame: DataFrame) -> DataFrame:
    """With the columns' attributes, but not the data set's own label and type."""
    return _reshaped(frame.drop(*names) if (names := hidden(frame)) else frame, sas.copy(prototype(frame)))


def keep(frame: DataFrame, names: Iterable[str], strict: bool = False) -> DataFrame:
    """As `sas.keep`."""
    return _reshaped(frame, sas.keep(prototype(frame), names, strict))


def drop(frame: DataFrame, names: Iterable[str], strict: bool = False) -> DataFrame:
    """As `sas.drop`."""
    return _reshaped(frame, sas.drop(prototype(frame), names, strict))


def rename(frame: DataFrame, names: Mapping[str, str], strict: bool = False) -> DataFrame:
    """As `sas.rename`."""
    empty = prototype(frame)
    return _reshaped(frame, sas.rename(empty, names, strict), list(empty.columns))


def with_attributes(frame: DataFrame, **settings: Any) -> DataFrame:
    """As `sas.with_attributes`."""
    empty = sas.with_attributes(prototype(frame), **settings)
    sized = {*(settings.get("lengths") or ()), *(settings.get("default_lengths") or ())}
    before, cut = attributes(frame).get("lengths", {}), {}
    for new in (variable_of(empty, name) for name in sas.column_names(empty, sized) if name in empty.columns):
        if new.is_text or new.length < 8 or new.length != before.get(new.name, 8):
            cut[new.name] = held_as(col(new.name), None, new)
    return _reshaped(frame.withColumns(cut) if cut else frame, empty)


def add_missing(frame: DataFrame, names: Iterable[str], text: bool = False) -> DataFrame:
    """With those of the columns that it lacks, as missing values."""
    lacking = [name for name in column_names(frame, names) if name not in frame.columns]
    return frame.withColumns(dict.fromkeys(lacking, missing_of(Variable("", text)))) if lacking else frame


def _of_columns(helper: Callable[..., Any]) -> Callable[..., Any]:
    def on_spark(frame: DataFrame | Sequence[DataFrame], *arguments: Any, **keywords: Any) -> Any:
        empty = prototype(frame) if isinstance(frame, DataFrame) else list(map(prototype, frame))
        return helper(empty, *arguments, **keywords)

    on_spark.__doc__ = f"As `sas.{helper.__name__}`."
    return on_spark


column_names, spelling = _of_columns(sas.column_names), _of_columns(sas.spelling)
require_new, width = _of_columns(sas.require_new), _of_columns(sas.width)


def columns(frame: DataFrame, names: Iterable[str]) -> list[Column]:
    """The columns that `column_names` names."""
    return [col(str(each.name)) for each in sas.columns(prototype(frame), names)]


def count_rows(frame: DataFrame) -> int:
    """How many rows it has."""
    return table_of(frame).n_rows


def stored_rows(frame: DataFrame) -> int:
    """As `sas.stored_rows`."""
    return count_rows(frame) + int(attributes(frame).get("deleted_rows", 0))


def any_row(frame: DataFrame, condition: Column) -> bool:
    """Whether a row meets the condition."""
    with acting():
        return not fenced(frame).where(condition).isEmpty()


def rows_between(frame: DataFrame, start: int | None = None, stop: int | None = None) -> DataFrame:
    """Those from `start` up to but without `stop`, counted from 0."""
    if (table := vars(frame).get(_TABLE)) and table.has_special_missing:  # Spark would lose their letters
        return frame_of(sent(Sliced(table, start or 0, table.n_rows if stop is None else stop)))
    rows = frame.orderBy(ROW).offset(start) if start else frame.orderBy(ROW)
    return rows if stop is None else rows.limit(min(max(stop - (start or 0), 0), 2**31 - 1 - (start or 0)))


def extended(frame: DataFrame, extend: Callable[[Table], Table]) -> DataFrame:
    """With the numeric columns that `extend` adds to the parts, which are in order and have the hidden columns too."""
    fields = [each for each in frame.schema.fields if each.name != ROW]
    variables = [Variable(each.name, isinstance(each.dataType, StringType)) for each in fields]
    table = vars(frame).get(_TABLE) if not hidden(frame) else None
    made = extend((table or Table(variables, frames.declared_header({}), plan=frame)).ordered())
    truths = {each.name: col(each.name) == 1 for each in fields if each.dataType.typeName() == "boolean"}
    columns: dict[str, Column | str] = {name: truths.get(name, name) for name in made.names}
    return built(made.frame(), columns, attributes(frame), F.col(ROW), known_order(frame))


def beside(batch: Dataset, columns: Mapping[str, Any]) -> Dataset:
    return batch.with_columns(Dataset(map(Variable, columns), columns.values(), n_rows=batch.n_rows))
