"""A procedure's step on the cluster. The procedures are the engine's own; this says where each part of one runs."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import fields, replace
from functools import partial
from typing import Any

from sasport.analysis.class_levels import ClassRule
from sasport.cluster.charts import condensed
from sasport.cluster.frames import frame_of, table_of
from sasport.cluster.job import cluster
from sasport.cluster.ordering import sorted_by
from sasport.cluster.placing import Way, way_of
from sasport.cluster.procedure_tasks import Bounded, in_pieces
from sasport.cluster.ranking import ranked, sorted_rows
from sasport.cluster.spreading import spread, table_in
from sasport.cluster.tables import Table
from sasport.data.model import Source, Variable
from sasport.errors import LimitError
from sasport.procedures.means.spec import MeansSpec
from sasport.runtime.access import DatasetAccess
from sasport.runtime.inputs import StepInput
from sasport.runtime.procedure import Procedure
from sasport.runtime.session import Session
from sasport.syntax.common import By, with_attributes
from sasport.syntax.names import DatasetRef, VariableList
from sasport.syntax.tokens import Token

_TELLS_APART = re.compile(r"|BEST(1[2-9]|[23]\d)?\.|Z?([89]|[123]\d)\.|DATE(9|11)\.|(YYMMDD|DDMMYY|MMDDYY)10\.")
_FEW_ROWS = 100_000  # so few are always put in order, so that their sums are SAS's to the last bit


def run(procedure: Procedure[Any], spec: Any, session: Session) -> None:
    way = way_of(procedure.name, spec, cluster().special_missing)
    if procedure.name == "EXPORT":
        with _reading(session, lambda source: spread(source, in_order=True) or source):
            procedure.run(spec, session)
    elif way.kind == "streamed":
        procedure.run(spec, session)
    elif way.kind == "driver":
        with _reading(session, Bounded):
            procedure.run(spec, session)
    elif procedure.name == "SGPLOT":
        spec, rows = condensed(spec, table_in(session.read(spec.data, spec.input.where)))
        with _reading(session, Bounded, {id(spec.data): rows}):
            procedure.run(spec, session)
    elif procedure.name == "SORT":
        sorted_rows(spec, session, partial(in_pieces, procedure))
    else:
        _spread(procedure, spec, session, way)


def _spread(procedure: Procedure[Any], spec: Any, session: Session, way: Way) -> None:
    ref = way.rows or spec.data
    source = session.read(ref, () if way.rows else spec.input.where, None if way.rows else spec.input.by)
    if spec.input.by and not spec.input.by.not_sorted and (rows := spread(source)) and rows.as_given:
        source = _sorted(rows, spec.input.by)
    table = table_in(source, in_order=way.needs_order or _is_small(source))
    if way.kind != "merged" or (len(table.parts) == 1 and table.in_order and way.may_move):
        in_pieces(procedure, spec, session, ref, table, spec.input.by)
    elif procedure.name == "RANK":
        ranked(spec, session, table)
    else:
        try:
            _merged(procedure, spec, session, ref, table)
        except LimitError:
            if cluster().special_missing or not (by := _leading_class(spec, table)):
                raise
            in_pieces(procedure, spec, session, ref, _sorted(table, by), by)


def _sorted(table: Table, by: By) -> Table:
    return table_of(sorted_by(frame_of(table), by.keys(table.variables)))


def _merged(procedure: Procedure[Any], spec: Any, session: Session, ref: DatasetRef, table: Table) -> None:
    own = _Spread(**{each.name: getattr(spec.input, each.name) for each in fields(StepInput)})
    with _reading(session, partial(_bounded_table, in_order=True), {id(ref): table}):
        procedure.run(replace(spec, input=own), session)


def _leading_class(spec: Any, table: Table) -> By | None:
    """The first class variable of a summary that has a row for each cell, if its levels can be summarised apart."""
    if not isinstance(spec, MeansSpec) or spec.prints or not (spec.nway and spec.classes):
        return None
    rules = spec.class_rules(table)
    is_plain = all(each == ClassRule(each.name, missing=each.missing) for each in rules)
    spans_cells = spec.completetypes or spec.classdata or spec.types or spec.ways or any(x.levels for x in spec.output)
    shown = {each.name: each for each in with_attributes(table.variables, spec.input.attributes)[0]}
    if not is_plain or spans_cells or any(_joins_values(shown[each.name]) for each in rules):
        return None
    return By(((VariableList.of(rules[0].name), False),))


def _joins_values(variable: Variable) -> bool:
    """Whether its format may make one level of several values."""
    whole_texts = ("", "$.", "$CHAR.", f"${variable.length}.", f"$CHAR{variable.length}.")
    return variable.format not in whole_texts if variable.is_text else not _TELLS_APART.fullmatch(variable.format)


def _is_small(source: Source) -> bool:
    while inner := vars(source).get("source"):
        source = inner
    return source.n_rows <= _FEW_ROWS


def _bounded_table(source: Source, in_order: bool) -> Source:
    table = spread(source, in_order)
    if table is None:
        return source
    table = table.seen_as(table.names, table.variables, table.header)
    table.is_bounded = True
    return table


class _Spread(StepInput):
    def open(self, session: DatasetAccess, made: Sequence[str] = ()) -> Source:
        return _bounded_table(super().open(session, made), in_order=False)


@contextmanager
def _reading(
    session: Session, change: Callable[[Source], Source], known: dict[int, Source] | None = None
) -> Iterator[None]:
    """While it lasts, what the step reads is changed, or is `known` by the identity of its name."""

    def read(ref: DatasetRef, where: Sequence[Token] = (), by: By | None = None) -> Source:
        return (known or {}).get(id(ref)) or change(Session.read(session, ref, where, by))

    vars(session)["read"] = read
    try:
        yield
    finally:
        del vars(session)["read"]
