"""Several frames as one, by the DATA step's rules, as unions and joins."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import reduce
from typing import Any, Literal

from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F

from sasport import sas
from sasport.cluster.files import HIDDEN, missing_of
from sasport.cluster.frames import (
    at_hand,
    attributes,
    built,
    col,
    held_as,
    joins_in,
    prototype,
    rows_between,
    variables_of,
)
from sasport.cluster.job import cluster
from sasport.cluster.ordering import in_turn, keys_of, require_sorted, sort_key, with_row_number
from sasport.cluster.values import fit, holds, lit
from sasport.data.manifest import ROW
from sasport.data.model import Variable
from sasport.sas.attributes import require_columns

_SOURCE, _TURN, _IS_LAST = (f"{HIDDEN}{name}" for name in ("source", "turn", "is_last"))
_GRID_ROWS = 1_000_000


def _columns_as(frame: DataFrame, variables: Sequence[Variable]) -> dict[str, Column]:
    """Those of the variables that the frame has, cut to their lengths."""
    own = {each.key: each for each in variables_of(prototype(frame))}
    return {each.name: held_as(col(own[each.key].name), own[each.key], each) for each in variables if each.key in own}


def united(sides: Sequence[DataFrame]) -> DataFrame:
    """The frames' rows, by the position of their columns. `ROW` puts one frame after another, each in its own order."""
    kinds = [side.schema[ROW].dataType for side in sides]
    distinct = list(dict.fromkeys(kinds))
    parts = [
        side.withColumn(
            ROW, in_turn(F.lit(at), *(F.col(ROW) if each == kind else F.lit(None).cast(each) for each in distinct))
        )
        for at, (side, kind) in enumerate(zip(sides, kinds, strict=True))
    ]
    return reduce(lambda rows, more: rows.union(more), parts)


def stack(
    *frames: DataFrame,
    by: Sequence[str] = (),
    descending: Collection[str] = (),
    flags: Sequence[str | None] = (),
    lengths: Mapping[str, int] | None = None,
) -> DataFrame:
    """As `sas.stack`. Each of the `flags` is a column of truths whose name begins with `_sas_`."""
    frames = tuple(map(at_hand, frames))
    empty = sas.stack(*map(prototype, frames), by=by, descending=descending, lengths=lengths)
    variables, sides = variables_of(empty), []
    for at, frame in enumerate(require_sorted(each, by, descending) if by else each for each in frames):
        own = _columns_as(frame, variables)
        chosen = [own.get(each.name, missing_of(each)).alias(each.name) for each in variables]
        marks = [F.lit(at == other).alias(name) for other, name in enumerate(flags) if name]
        sides.append(frame.select(*chosen, *marks, ROW))
    rows, keys = united(sides), keys_of(frames[0], by, descending)
    by_key = {each.key: each for each in variables}
    ranks = [sort_key(col(name), by_key[name.lower()].is_text, down) for name, down in keys]
    row = in_turn(*ranks, F.col(ROW)) if keys else F.col(ROW)
    return built(rows, {name: name for name in rows.columns if name != ROW}, empty.attrs, row, keys, joins_in(*frames))


def merge(
    *frames: DataFrame,
    by: Sequence[str] = (),
    descending: Collection[str] = (),
    flags: Sequence[str | None] = (),
    lengths: Mapping[str, int] | None = None,
    how: Literal["outer", "inner", "left", "right"] = "outer",
) -> DataFrame:
    """As `sas.merge`: a join on the keys, in which the rows of a repeated key pair off in turn."""
    frames = tuple(map(at_hand, frames))
    empty = sas.merge(*map(prototype, frames), by=by, descending=descending, lengths=lengths)
    variables, keys = variables_of(empty), keys_of(frames[0], by, descending)
    by_key, names = {each.key: each for each in variables}, [f"{HIDDEN}key{at}" for at in range(len(keys))]
    joined: DataFrame | None = None
    holders: dict[str, list[int]] = {each.name: [] for each in variables}
    for at, frame in enumerate(frames):
        frame = require_sorted(frame, by, descending) if keys else with_row_number(frame, _TURN)
        own = _columns_as(frame, variables)
        ranks = [sort_key(own[by_key[name.lower()].name], by_key[name.lower()].is_text, down) for name, down in keys]
        for name in own:
            holders[name].append(at)
        values = [value.alias(f"c{at}_{empty.columns.get_loc(name)}") for name, value in own.items()]
        side = frame.select(
            *values, *(rank.alias(name) for rank, name in zip(ranks, names, strict=True)), ROW if keys else _TURN
        )
        if keys:
            group = Window.partitionBy(*names).orderBy(ROW)
            side = side.select(
                "*", F.row_number().over(group).alias(_TURN), F.lead(F.lit(0)).over(group).isNull().alias(_IS_LAST)
            )
        side = side.withColumn(f"turn{at}", F.col(_TURN)).drop(ROW)
        joined = side if joined is None else _paired(joined, side, names)
    assert joined is not None
    for at in {"outer": [], "inner": range(len(frames)), "left": [0], "right": [len(frames) - 1]}[how]:
        joined = joined.where(F.col(f"turn{at}").isNotNull())
    columns = {each.name: _read_last(each, at, holders[each.name]) for at, each in enumerate(variables)}
    columns |= {name: F.col(f"turn{at}").isNotNull() for at, name in enumerate(flags) if name}
    return built(joined, columns, empty.attrs, in_turn(*map(F.col, [*names, _TURN])), keys, joins_in(*frames) + 1)


def _paired(left: DataFrame, right: DataFrame, keys: Sequence[str]) -> DataFrame:
    """Turn n of a key has the nth row of each side, or the last of a side that has fewer. Without keys, it has none."""
    if not keys:
        return left.join(right, _TURN, "full")
    shared = [*keys, _TURN, _IS_LAST]
    right = right.withColumnsRenamed({name: f"{name}_2" for name in shared})
    own, other, own_ends, other_ends = map(F.col, (_TURN, f"{_TURN}_2", _IS_LAST, f"{_IS_LAST}_2"))
    meets = (own == other) | (own_ends & (own < other)) | (other_ends & (other < own))
    rows = left.join(right, [*(F.col(key) == F.col(f"{key}_2") for key in keys), meets], "full")
    both = {key: F.coalesce(key, f"{key}_2") for key in keys}
    both |= {_TURN: F.greatest(own, other), _IS_LAST: F.coalesce(own_ends & other_ends, own_ends, other_ends)}
    return rows.withColumns(both).drop(*(f"{name}_2" for name in shared))


def _read_last(variable: Variable, position: int, sides: Sequence[int]) -> Column:
    """Of the frames that have the column, that whose row is the latest; and of those, the last."""
    value = F.col(f"c{sides[0]}_{position}")
    for count, at in enumerate(sides[1:], 1):
        earlier = F.greatest(F.lit(0), *(f"turn{each}" for each in sides[:count]))
        value = F.when(F.col(f"turn{at}") >= earlier, F.col(f"c{at}_{position}")).otherwise(value)
    return F.coalesce(value, F.lit("")) if variable.is_text else value


def attach(frame: DataFrame, single: DataFrame, before: bool = False) -> DataFrame:
    """As `sas.attach`."""
    own, other = prototype(frame), prototype(single)
    empty = sas.attach(own, other, before)
    first = rows_between(single, 0, 1).select(*map(col, other.columns))
    names = [*empty.columns, *(name for name in frame.columns if name.startswith(HIDDEN) and name != ROW)]
    return built(
        frame.crossJoin(F.broadcast(first)),
        {name: name for name in names},
        empty.attrs,
        joins=joins_in(frame, single) + 1,
    )


def look_up(
    frame: DataFrame,
    table: DataFrame,
    *,
    keys: Sequence[str],
    values: Sequence[str],
    found: str,
    where: Column | None = None,
) -> DataFrame:
    """As `sas.look_up`, as a left join. The column of truths `found` says in which rows it copied."""
    own, other = prototype(frame), prototype(table)

    def as_held(name: str) -> Column:
        [stored] = require_columns(other, [name])
        return fit(col(stored), sas.width(own, name)) if other[stored].dtype != float else col(stored)

    names, copied = require_columns(own, keys), require_columns(own, sas.column_names(other, values))
    firsts = table.groupBy(*(as_held(name).alias(f"{HIDDEN}key{at}") for at, name in enumerate(names))).agg(
        F.min_by(in_turn(*map(as_held, copied), F.lit(0)), ROW).alias(_SOURCE)
    )
    rows = frame.join(
        firsts, [col(name).eqNullSafe(F.col(f"{HIDDEN}key{at}")) for at, name in enumerate(names)], "left"
    )
    is_found = F.col(_SOURCE).isNotNull() & (True if where is None else holds(where))
    columns: dict[str, Column | str] = {name: name for name in frame.columns if name != ROW}
    columns |= {name: F.when(is_found, F.col(_SOURCE)[f"k{at}"]).otherwise(col(name)) for at, name in enumerate(copied)}
    return built(rows, columns | {found: is_found}, attributes(frame), joins=joins_in(frame, table) + 1)


def count(start: float, stop: float, step: float = 1.0) -> Sequence[float]:
    """As `sas.count`. Whole numbers are a range, which need not fit the driver."""
    if next(numbers := sas.count(start, stop, step), None) is None:
        return []
    if float(start).is_integer() and float(step).is_integer():
        return range(int(start), math.floor(stop) + 1 if step > 0 else math.ceil(stop) - 1, int(step))
    return [float(start), *numbers]


def grid(ranges: Mapping[str, Iterable[Any]]) -> DataFrame:
    """As `sas.grid`: each row works out its values from its number."""
    lists = {name: each if isinstance(each, range) else list(each) for name, each in ranges.items()}
    size = stride = math.prod(map(len, lists.values()))
    columns = {}
    for name, values in lists.items():
        stride //= len(values) or 1
        at = F.expr(f"id div {stride or 1} % {len(values) or 1}")
        if isinstance(values, range) or not values:
            columns[name] = (at * getattr(values, "step", 1) + getattr(values, "start", 0)).cast("double")
        else:
            columns[name] = F.array(*map(lit, values))[at]
    numbers = cluster().spark.range(size, numPartitions=cluster().partitions or size // _GRID_ROWS + 1)
    return built(numbers, columns, {}, F.col("id"))
