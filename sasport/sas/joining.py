"""Two frames as one, by the rules of SAS's SQL: a missing key matches a missing key, and rows come in SAS's order."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Literal

import numpy as np
from pandas import DataFrame, Series

from sasport.data.columns import joined
from sasport.data.frames import from_frame, to_frame
from sasport.data.grouping import Integers
from sasport.data.model import Array, Column, Dataset, Variable, values_of
from sasport.errors import AssumptionError, ProgramError
from sasport.jobs.hosted import current_session
from sasport.runtime.row_order import OpenOrder
from sasport.sas.attributes import keep, rename
from sasport.sas.selecting import JOINED, array_of, column, result_frame, result_rows
from sasport.sas.values import Value, column_of, index_of, is_text, unwrapped
from sasport.sql import relations, subqueries
from sasport.sql.conditions import Condition
from sasport.sql.frame import Frame, keys_of, picked, ranks, shared_keys
from sasport.sql.joins import Joining, JoinMethod
from sasport.sql.plans import Plan, SetPlan
from sasport.sql.spooling import Room, whole
from sasport.sql.summaries import summarise
from sasport.sql.terms import NUMBER, Field, Term


def alias(frame: DataFrame, name: str, columns: Sequence[str] | None = None) -> DataFrame:
    """The frame ready for `join`, with its columns named `name.column`: all, or those of `columns` that it has."""
    frame = frame if columns is None else keep(frame, columns)
    result = rename(frame, {own: f"{name}.{own}" for own in frame.columns})
    result.attrs[JOINED] = True
    return result


class _Test(Term):
    """A condition on the pairs of rows."""

    def __init__(self, fields: Sequence[Field], test: Callable[[DataFrame], Value]) -> None:
        super().__init__(NUMBER, fields)
        self._test = test

    def evaluate(self, frame: Frame) -> Column:
        return array_of(self._test(_joined_frame(self.parts, frame)), frame.n_rows)


def _joined_frame(fields: Sequence[Term], rows: Frame) -> DataFrame:
    data = Dataset((field.variable for field in fields), (rows[field] for field in fields), n_rows=rows.n_rows)
    result = to_frame(data, dates=False)
    result.attrs[JOINED] = True
    return result


def join(
    left: DataFrame,
    right: DataFrame,
    how: Literal["inner", "left", "right", "full", "union"] = "inner",
    *,
    on: Sequence[tuple[str | Series, str | Series]] = (),
    where: Callable[[DataFrame], Value] | None = None,
) -> DataFrame:
    """`DataFrame.merge` for frames that have an `alias`. It keeps the columns' attributes.

    Rows pair off if each pair of keys in `on` is equal, and `where` holds for the frame of such pairs.
    """
    sides, fields, keys = [], [], []
    for at, frame in enumerate((left, right)):
        data = from_frame(frame)
        own = [Field(variable) for variable in data.variables]
        for field in own:
            field.is_used = True  # the size of its rows decides which side leads
        given = [column(frame, key) if isinstance(key, str) else key for key in (pair[at] for pair in on)]
        keys.append([Field(Variable("", is_text(each))) for each in given])
        columns = [*data.columns, *map(unwrapped, given)]
        rows = Dataset([each.variable for each in (*own, *keys[at])], columns, n_rows=data.n_rows)
        sides.append(relations.Derived([*own, *keys[at]], rows.batches))
        fields += own
    conditions = []
    for pair in zip(*keys, strict=True):
        _check_types(*(each.variable.is_text for each in pair))
        conditions.append(Condition(_Test(pair, bool), "=", pair))
    if where:
        test = _Test(fields, where)
        test.leaves = sides[0].fields | sides[1].fields
        conditions.append(Condition(test))
    relation: relations.Relation
    if how == "inner":
        method = Joining(JoinMethod(), lambda note: None, OpenOrder())
        relation = relations.InnerJoin(sides, conditions, method)
    else:
        relation = relations.OuterJoin(how, sides[0], sides[1], conditions, OpenOrder())
    return _joined_frame(fields, whole(_within_the_limit(relation.frames((), Room()), fields)))


def _within_the_limit(frames: Iterable[Frame], fields: Sequence[Field]) -> Iterator[Frame]:
    count = 0
    for frame in frames:
        count += frame.n_rows
        current_session().keeper.check_held(count, [each.variable for each in fields])
        yield frame


def _check_types(*are_text: bool) -> None:
    if len(set(are_text)) > 1:
        raise ProgramError("A comparison has components that are of different data types.")


def _shared_groups(on: Sequence[tuple[Series, Series]]) -> tuple[Integers, Integers, int]:
    """For the rows of each side, numbers that are equal where the keys are; and how many there are."""
    for pair in on:
        _check_types(*map(is_text, pair))
    keys = [keys_of(joined([unwrapped(each) for each in pair])) for pair in on]
    numbers, firsts = ranks(keys, len(keys[0]))
    return numbers[: len(on[0][0])], numbers[len(on[0][0]) :], len(firsts)


def has_match(on: Sequence[tuple[Series, Series]]) -> Series:
    """For each row, whether another frame has one with its keys. `on` pairs its keys with the other's."""
    own, others, _ = _shared_groups(on)
    return Series(np.isin(own, others), on[0][0].index)


def matching(
    values: Series, on: Sequence[tuple[Series, Series]], statistic: str | None = None, *, distinct: bool = False
) -> Series:
    """For each row, a `summary` of the values of the rows that `has_match` finds; without one, the only such value."""
    own, others, count = _shared_groups(on)
    if statistic:
        found = summarise(statistic, unwrapped(values), others, count, distinct)
    else:
        if np.bincount(others, minlength=count)[own].max(initial=0) > 1:
            raise AssumptionError("A subquery that stands for one value gave more than one.")
        rows = np.full(count, -1)
        rows[others] = np.arange(len(others))
        found = picked(unwrapped(values), rows)
    return column_of(values_of(found)[own], on[0][0].index)


def holds_for_any(value: Value, sign: str, others: Series) -> Value:
    """Whether a comparison holds with any of the others. `sign` is one of `== != < <= > >=`."""
    _check_types(is_text(value), is_text(others))
    index = index_of([value])
    keys, found = shared_keys([array_of(value, 1), unwrapped(others)])
    owners = [np.zeros(len(each), np.int64) for each in (keys, found)]
    operator = {"==": "=", "!=": "^="}.get(sign, sign)
    holds: Array = subqueries.holds_for_any(operator, keys, owners[0], found, owners[1], np.array([len(found)]))
    return bool(holds[0]) if index is None else Series(holds, index)


class _Rows(Plan):
    is_ordered_by_value = False

    def __init__(self, frame: DataFrame) -> None:
        self._data = result_rows(frame)
        self.variables = self._data.variables

    def batches(self) -> Iterator[Dataset]:
        yield self._data


def _combined(operator: str, left: DataFrame, right: DataFrame, keep_all: bool, by_name: bool) -> DataFrame:
    return result_frame(SetPlan(operator, _Rows(left), _Rows(right), keep_all, by_name, Room()).run())


def union(
    left: DataFrame, right: DataFrame, *, keep_all: bool = False, by_name: bool = False, outer: bool = False
) -> DataFrame:
    """The distinct rows of both, sorted; or with `keep_all`, one under the other.

    Columns match by position, or `by_name`. `outer` keeps all rows, and also the columns that only one side has.
    """
    return _combined("outer union" if outer else "union", left, right, keep_all, by_name)


def intersection(left: DataFrame, right: DataFrame, *, keep_all: bool = False, by_name: bool = False) -> DataFrame:
    """The rows that both have, sorted. The keywords are those of `union`."""
    return _combined("intersect", left, right, keep_all, by_name)


def difference(left: DataFrame, right: DataFrame, *, keep_all: bool = False, by_name: bool = False) -> DataFrame:
    """The rows that only the left has, sorted. The keywords are those of `union`."""
    return _combined("except", left, right, keep_all, by_name)
