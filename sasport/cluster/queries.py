"""What PROC SQL adds to Spark's joins and groups: a missing key matches another, and rows come in SAS's order."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd
from pyspark.sql import Column, DataFrame, Window, WindowSpec
from pyspark.sql import functions as F

from sasport import sas
from sasport.cluster.combining import united
from sasport.cluster.files import HIDDEN, missing_of
from sasport.cluster.frames import (
    at_hand,
    attributes,
    built,
    col,
    count_rows,
    from_pandas,
    held_as,
    joins_in,
    prototype,
    table_of,
    variables_of,
)
from sasport.cluster.ordering import in_turn, is_text, sort_key, sorted_by
from sasport.cluster.tables import SORTED_ROWS, Table
from sasport.cluster.values import Value, lit
from sasport.cluster.workers import acting, failing
from sasport.data.manifest import ROW
from sasport.data.model import Header, Source, Variable
from sasport.errors import AssumptionError, ProgramError
from sasport.sas import selecting
from sasport.sql.joins import JoinMethod
from sasport.stats import summary as summaries

Key: TypeAlias = str | int | Column

_KEPT, _OTHER = f"{HIDDEN}kept", f"{HIDDEN}other_row"


def column(frame: DataFrame, name: str | int) -> Column:
    """As `sas.column`, or by its position from 0."""
    return col(selecting.spelt(prototype(frame), name))


def _key(frame: DataFrame, key: Key, descending: bool = False) -> Column:
    if isinstance(key, Column):
        return (
            sort_key(key, True, descending) if is_text(frame, key) else sort_key(key.cast("double"), False, descending)
        )
    name = selecting.spelt(prototype(frame), key)
    return sort_key(col(name), is_text(frame, name), descending)


def _all(frame: DataFrame) -> dict[str, str]:
    return {name: name for name in frame.columns if name != ROW}


def sort(frame: DataFrame, by: Sequence[Key], ascending: bool | Sequence[bool] = True) -> DataFrame:
    """As `sas.sort`."""
    ups = [ascending] * len(by) if isinstance(ascending, bool) else ascending
    names = [selecting.spelt(prototype(frame), key) for key in by if not isinstance(key, Column)]
    if len(set(names)) == len(by):
        return sorted_by(frame, [(name, not up) for name, up in zip(names, ups, strict=True)])
    keys = (_key(frame, key, not up) for key, up in zip(by, ups, strict=True))
    return built(frame, _all(frame), attributes(frame), in_turn(*keys, F.col(ROW)))


def distinct(frame: DataFrame) -> DataFrame:
    """The distinct rows, sorted."""
    names = list(prototype(frame).columns)
    row, rows = in_turn(*(_key(frame, at) for at in range(len(names)))), frame.select(*map(col, names)).distinct()
    return built(
        rows, {name: name for name in names}, attributes(frame), row, [(name, False) for name in names], joins_in(frame)
    )


def alias(frame: DataFrame, name: str, columns: Sequence[str] | None = None) -> DataFrame:
    """As `sas.alias`."""
    empty, spelt = sas.alias(prototype(frame), name, columns), _all(frame)
    return built(at_hand(frame), {new: spelt[new[len(name) + 1 :]] for new in empty.columns}, empty.attrs)


def join(
    left: DataFrame,
    right: DataFrame,
    how: Literal["inner", "left", "right", "full"] = "inner",
    *,
    on: Sequence[tuple[Key, Key]] = (),
    where: Column | None = None,
) -> DataFrame:
    """As `sas.join`. For an inner join both sides are counted, since their sizes decide SAS's order of rows."""
    own, other = prototype(left), prototype(right)
    empty, names = sas.join(own, other, how), [f"{HIDDEN}key{at}" for at in range(len(on))]
    sizes = [count_rows(side) * _row_bytes(side) for side in (left, right)] if on and how == "inner" else [1, 0]
    first = left.select(
        *map(col, own.columns), ROW, *(_key(left, a).alias(x) for (a, _), x in zip(on, names, strict=True))
    )
    second = right.select(
        *map(col, other.columns),
        F.col(ROW).alias(_OTHER),
        *(_key(right, b).alias(f"{name}_2") for (_, b), name in zip(on, names, strict=True)),
    )
    if any(is_text(first, name) != is_text(second, f"{name}_2") for name in names):
        raise ProgramError("A comparison has components that are of different data types.")
    conditions = [F.col(name) == F.col(f"{name}_2") for name in names] + ([] if where is None else [lit(where)])
    rows = first.join(second, conditions or F.lit(True), how)
    keys, lefts, rights = [F.coalesce(name, f"{name}_2") for name in names], F.col(ROW), F.col(_OTHER)
    if how != "inner":
        leading, following = (rights, lefts) if on or how == "right" else (lefts, rights)
        order = [*keys, leading.isNull(), leading, following]
    elif on and JoinMethod().chosen(min(sizes)) == "merge":
        order = [*keys, rights, lefts]
    else:
        order = [rights, lefts] if sizes[0] <= sizes[1] else [lefts, rights]
    columns = {x.name: F.coalesce(col(x.name), F.lit("")) if x.is_text else col(x.name) for x in variables_of(empty)}
    return built(rows, columns, empty.attrs, in_turn(*order), joins=joins_in(left, right) + 1)


def _row_bytes(frame: DataFrame) -> int:
    return sum(each.length for each in variables_of(prototype(frame)))


@dataclass
class Groups:
    """The rows of a frame by their keys. `window` is all of a row's group, whose sums add in the order of the rows."""

    frame: DataFrame
    keys: Sequence[Column]
    names: Sequence[str]

    @property
    def window(self) -> WindowSpec:
        return (
            Window.partitionBy(*self.keys)
            .orderBy(ROW)
            .rowsBetween(Window.unboundedPreceding, Window.unboundedFollowing)
        )

    def sum(self, value: Column) -> Column:
        """Each group's sum. Unless the rows are very many, it adds them in their order, as SAS does."""
        if not self._is_few:
            return F.sum(value)
        name = f"{HIDDEN}sum{len(self.frame.columns)}"
        self.frame = self.frame.withColumn(name, F.sum(value).over(self.window))
        return F.first(name)

    @cached_property
    def _is_few(self) -> bool:
        table_of(self.frame).count_in_place()
        count, self.frame = count_rows(self.frame), at_hand(self.frame)
        return count <= SORTED_ROWS


def group_by(frame: DataFrame, keys: Sequence[Key] = ()) -> Groups:
    """For `select`, whose columns are then summaries of each group. Without keys, all the rows are one group."""
    names = [selecting.spelt(prototype(frame), key) for key in keys if not isinstance(key, Column)]
    return Groups(frame, [_key(frame, key) for key in keys], names if len(names) == len(keys) else ())


def select(
    source: DataFrame | Groups, columns: Sequence[str | selecting.Item], *, where: Value = None, as_is: bool = False
) -> DataFrame:
    """As `sas.select`, whose `sas.col` and `sas.computed` it takes."""
    frame = source.frame if isinstance(source, Groups) else source
    own = prototype(frame)
    items = [item for each in columns for item in selecting.items_of(own, each)]
    values = [lit(item.values) if item.source is None else col(item.source) for item in items]
    if isinstance(source, Groups):
        values = [value if item.source is None else F.first(value) for item, value in zip(items, values, strict=True)]
    chosen = [value.alias(f"c{at}") for at, value in enumerate(values)] + [
        lit(True if where is None else where).alias(_KEPT)
    ]
    if isinstance(source, Groups):
        keys = [key.alias(f"{HIDDEN}key{at}") for at, key in enumerate(source.keys)]
        rows = frame.groupBy(*keys).agg(*chosen, F.count("*").alias(f"{HIDDEN}size"))
        row = in_turn(*(F.col(f"{HIDDEN}key{at}") for at in range(len(keys))), F.lit(0))
    else:
        rows, row = frame.select(*chosen, ROW), None
    blanks = [
        item
        if item.source is not None
        else item._replace(values=pd.Series(dtype=str if is_text(rows, f"c{at}") else float))
        for at, item in enumerate(items)
    ]
    every, empty = sas.select(own, blanks, as_is=True), sas.select(own, blanks, as_is=as_is)
    found: dict[str, Column | str] = {}
    for at, new in zip(_kept_places(list(every.columns), as_is), variables_of(empty), strict=True):
        source_name = items[at].source
        old = None if source_name is None else variables_of(own[[source_name]])[0]
        value = F.col(f"c{at}") if new.is_text or source_name else F.col(f"c{at}").cast("double")
        found[new.name] = f"c{at}" if old and new.length >= old.length else held_as(value, old, new)
    order = _order_of(source, items, found) if isinstance(source, Groups) else ()
    rows = rows if where is None else rows.where(F.col(_KEPT).cast("boolean"))
    return built(rows, found, empty.attrs, row, order, joins_in(frame))


def _kept_places(names: Sequence[str], as_is: bool) -> list[int]:
    """A stored table keeps the first of two columns with one name. The later one is named like `key#3`."""
    return [at for at, name in enumerate(names) if as_is or name == f"#{at + 1}" or not name.endswith(f"#{at + 1}")]


def _order_of(
    groups: Groups, items: Sequence[selecting.Item], found: dict[str, Column | str]
) -> list[tuple[str, bool]]:
    """The leading keys that the result has as they are."""
    shown = {items[int(value[1:])].source: name for name, value in found.items() if isinstance(value, str)}
    count = next((at for at, name in enumerate(groups.names) if name not in shown), len(groups.names))
    return [(shown[name], False) for name in dict.fromkeys(groups.names[:count])]


def value_of(frame: DataFrame, summary: Column) -> Any:
    """A summary of all the rows, as a number on the driver."""
    with acting():
        [[value]] = frame.agg(summary).collect()
    return np.nan if value is None else float(value)


def summary(frame: DataFrame, statistic: str, value: Column) -> float:
    """As `sas.summary` of all the rows. Each part gives the engine's sums, and they are merged in order."""
    table = Table([Variable("value")], Header(), plan=frame.select(value.alias("value"), ROW)).ordered()
    needs = summaries.Needs.of([statistic])

    def summarised(part: Source) -> summaries.Summary:
        values = part.load()["value"]
        found = summaries.summarise(values, np.zeros(len(values), np.intp), 1, needs)
        return found.regroup(np.zeros(1, np.intp), 1)

    parts = table.gather(summarised) or [summarised(table)]
    whole = summaries.Summary.joined(parts).regroup(np.zeros(len(parts), np.intp), 1)
    return float(summaries.statistic(whole, statistic)[0])


def at_least_one_row(frame: DataFrame) -> DataFrame:
    """As `sas.at_least_one_row`."""
    if count_rows(frame):
        return frame
    blank = from_pandas(sas.at_least_one_row(empty := prototype(frame)))
    return built(blank, _all(blank), empty.attrs)


def coalesce(*values: Value, text: bool = False) -> Column:
    """The first value that is not missing, or if they are `text` not blank."""
    *firsts, last = map(lit, values)
    return F.coalesce(*(F.nullif(each, F.lit("")) if text else each for each in firsts), last)


def with_match(frame: DataFrame, name: str, other: DataFrame, on: Sequence[tuple[Key, Key]]) -> DataFrame:
    """With a column of truths: whether the other frame has a row with the same keys."""
    keys = [f"{HIDDEN}key{at}" for at in range(len(on))]
    found = other.select(*(_key(other, key).alias(x) for (_, key), x in zip(on, keys, strict=True))).distinct()
    columns = _all(frame) | {name: F.col(keys[0]).isNotNull()}
    return built(_beside(frame, found, on), columns, attributes(frame), joins=joins_in(frame, other) + 1)


def with_matching(
    frame: DataFrame, name: str, other: DataFrame, value: Column, on: Sequence[tuple[Key, Key]], statistic: str = ""
) -> DataFrame:
    """With a column as of `sas.matching`: a statistic of the other's rows with the same keys, or the only value."""
    groups, size = group_by(other, [key for _, key in on]), f"{HIDDEN}size"
    total = groups.sum(value) if statistic in ("sum", "mean") else value
    summaries = {"sum": total, "mean": F.try_divide(total, F.count(value)), "n": F.count(value), "": F.first(value)}
    keys = [key.alias(f"{HIDDEN}key{at}") for at, key in enumerate(groups.keys)]
    summary = (summaries | {"min": F.min(value), "max": F.max(value)})[statistic]
    found = groups.frame.groupBy(*keys).agg(summary.alias(name), F.count("*").alias(size))
    blank = F.lit("") if is_text(found, name) else lit(0 if statistic == "n" else None)
    many = failing(AssumptionError("A subquery that stands for one value gave more than one."))
    result = F.when(F.col(size).isNull(), blank).when((F.col(size) == 1) | bool(statistic), F.col(name)).otherwise(many)
    columns = _all(frame) | {name: result}
    return built(_beside(frame, found, on), columns, attributes(frame), joins=joins_in(frame, other) + 1)


def _beside(frame: DataFrame, found: DataFrame, on: Sequence[tuple[Key, Key]]) -> DataFrame:
    """A left join to a frame that begins with the distinct keys."""
    pairs = [(_key(frame, own), key) for (own, _), key in zip(on, found.columns, strict=False)]
    if any(is_text(frame, own) != is_text(found, key) for own, key in pairs):
        raise ProgramError("A comparison has components that are of different data types.")
    return frame.join(found, [own == F.col(key) for own, key in pairs], "left")


def _aligned(operator: Any, left: DataFrame, right: DataFrame, by_name: bool) -> tuple[pd.DataFrame, list[DataFrame]]:
    """The result's columns, and each side with just those."""
    empty, sides = operator(prototype(left), prototype(right)), []
    for frame in (left, right):
        own = list(prototype(frame).columns)
        spelt = {name.lower(): name for name in own}
        origins = [spelt.get(x.lower()) for x in empty.columns] if by_name else [*own, *[None] * len(empty.columns)]
        pairs = zip(origins, variables_of(empty), strict=False)
        sides.append(frame.select(*((col(old) if old else missing_of(new)).alias(new.name) for old, new in pairs), ROW))
    return empty, sides


def union(
    left: DataFrame, right: DataFrame, *, keep_all: bool = False, by_name: bool = False, outer: bool = False
) -> DataFrame:
    """As `sas.union`. An `outer` one must be `by_name`."""
    empty, sides = _aligned(
        lambda a, b: sas.union(a, b, keep_all=keep_all, by_name=by_name, outer=outer), left, right, by_name
    )
    rows = united(sides)
    rows = built(rows, _all(rows), empty.attrs, F.col(ROW), joins=joins_in(left, right))
    return rows if keep_all or outer else distinct(rows)


def _sifted(helper: Any, left: DataFrame, right: DataFrame, keep_all: bool, by_name: bool) -> DataFrame:
    empty, sides = _aligned(lambda a, b: helper(a, b, keep_all=keep_all, by_name=by_name), left, right, by_name)
    first, second = (side.drop(ROW) for side in sides)
    if helper is sas.intersection:
        rows = first.intersectAll(second) if keep_all else first.intersect(second)
    else:
        rows = first.exceptAll(second) if keep_all else first.subtract(second)
    keys = [sort_key(col(each.name), each.is_text) for each in variables_of(empty)]
    return built(rows, _all(rows), empty.attrs, in_turn(*keys), [(name, False) for name in empty.columns])


def intersection(left: DataFrame, right: DataFrame, *, keep_all: bool = False, by_name: bool = False) -> DataFrame:
    """As `sas.intersection`."""
    return _sifted(sas.intersection, left, right, keep_all, by_name)


def difference(left: DataFrame, right: DataFrame, *, keep_all: bool = False, by_name: bool = False) -> DataFrame:
    """As `sas.difference`."""
    return _sifted(sas.difference, left, right, keep_all, by_name)
