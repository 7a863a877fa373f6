"""A procedure's step on the cluster. The procedures are the engine's own; this says where each part of one runs."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from functools import partial
from pathlib import Path
from typing import Any

from sasport.analysis.class_levels import ClassRule
from sasport.cluster.charts import condensed
from sasport.cluster.files import File, write_files
from sasport.cluster.frames import frame_of, table_of
from sasport.cluster.job import cluster
from sasport.cluster.ordering import sorted_by
from sasport.cluster.placing import Way, way_of
from sasport.cluster.ranking import ranked, sorted_rows
from sasport.cluster.tables import Table, in_whole_groups, spread, table_in, within_the_limit
from sasport.cluster.workers import run_tasks
from sasport.data.model import Dataset, Source, Variable
from sasport.errors import LimitError
from sasport.jobs.hosted import current
from sasport.modelling.output import batches_or_none
from sasport.procedures.means.spec import MeansSpec
from sasport.runtime.access import DatasetAccess
from sasport.runtime.inputs import ByGroup, StepInput, by_bounds
from sasport.runtime.ods import Destination, Ods
from sasport.runtime.procedure import Procedure
from sasport.runtime.results import Printed
from sasport.runtime.session import Session
from sasport.runtime.sources import Projected
from sasport.syntax.common import By, with_attributes
from sasport.syntax.names import DatasetRef, VariableList
from sasport.syntax.spec import Spec
from sasport.syntax.tokens import Token
from sasport.tables import model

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
        with _reading(session, _Bounded):
            procedure.run(spec, session)
    elif procedure.name == "SGPLOT":
        spec, rows = condensed(spec, table_in(session.read(spec.data, spec.input.where)))
        with _reading(session, _Bounded, {id(spec.data): rows}):
            procedure.run(spec, session)
    elif procedure.name == "SORT":
        sorted_rows(spec, session, partial(_in_pieces, procedure))
    else:
        _spread(procedure, spec, session, way)


def _spread(procedure: Procedure[Any], spec: Any, session: Session, way: Way) -> None:
    ref = way.rows or spec.data
    source = session.read(ref, () if way.rows else spec.input.where, None if way.rows else spec.input.by)
    if spec.input.by and not spec.input.by.not_sorted and (rows := spread(source)) and rows.sorts_for_by:
        source = _sorted(rows, spec.input.by)
    table = table_in(source, in_order=way.needs_order or _is_small(source))
    if way.kind != "merged" or (len(table.parts) == 1 and table.in_order and way.may_move):
        _in_pieces(procedure, spec, session, ref, table, spec.input.by)
    elif procedure.name == "RANK":
        ranked(spec, session, table)
    else:
        try:
            _merged(procedure, spec, session, ref, table)
        except LimitError:
            if cluster().special_missing or not (by := _leading_class(spec, table)):
                raise
            _in_pieces(procedure, spec, session, ref, _sorted(table, by), by)


def _sorted(table: Table, by: By) -> Table:
    return table_of(sorted_by(frame_of(table), by.keys(table.variables)))


def _merged(procedure: Procedure[Any], spec: Any, session: Session, ref: DatasetRef, table: Table) -> None:
    own = _Spread(**{each.name: getattr(spec.input, each.name) for each in fields(StepInput)})
    with _reading(session, partial(_bounded_table, False), {id(ref): table}):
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


class _Bounded(Projected):
    """Rows for a procedure that runs on the driver. Only the columns that it asks for count."""

    def __init__(self, source: Source) -> None:
        super().__init__(source, source.names, source.variables, source.header)

    def batches(self, names: Sequence[str] | None = None) -> Iterator[Dataset]:
        return within_the_limit(self.source, names)


def _bounded_table(is_main: bool, source: Source) -> Source:
    table = spread(source, in_order=not is_main)
    if table is None:
        return source
    table = table.seen_as(table.names, table.variables, table.header)
    table.is_bounded = True
    return table


class _Spread(StepInput):
    def open(self, session: DatasetAccess, made: Sequence[str] = ()) -> Source:
        return _bounded_table(True, super().open(session, made))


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


def _inputs_of(spec: Any) -> Iterator[DatasetRef]:
    """The data sets beside DATA= that it reads."""
    for name in ("classdata", "inest", "inmodel"):
        yield from filter(None, [getattr(spec, name, None)])
    for score in getattr(spec, "score", None) or ():
        yield from filter(None, [score.data, score.prior])


@dataclass
class _Task:
    """All that an executor needs to run the procedure on some rows, which it reads under the name `main`."""

    run: Callable[[Any, Session], None]
    name: str
    spec: Spec
    main: DatasetRef
    others: Sequence[tuple[DatasetRef, Source]]
    ods: Ods
    wants_tables: bool
    setup: model.PageSetup
    folder: Path

    def __call__(self, part: tuple[int, Source]) -> tuple[list[Printed], list[tuple[DatasetRef, list[File]]]]:
        piece = _Piece.__new__(_Piece)

        def act(session: Session) -> None:
            vars(piece).update(vars(session), ods=self.ods, setup=self.setup)
            piece.task, (piece.number, piece.rows), piece.printed, piece.outputs = self, part, [], []
            self.run(self.spec, piece)

        current().act(self.name, act)
        return piece.printed, piece.outputs


class _Piece(Session):
    """The session of a task. What the procedure prints and writes is kept for the driver."""

    task: _Task
    number: int
    rows: Source
    printed: list[Printed]
    outputs: list[tuple[DatasetRef, list[File]]]

    @property
    def wants_tables(self) -> bool:
        return self.task.wants_tables

    def read(self, ref: DatasetRef, where: Sequence[Token] = (), by: By | None = None) -> Source:
        return self.rows if ref is self.task.main else next(rows for own, rows in self.task.others if own is ref)

    def emit(
        self, items: Iterable[model.Item], group: ByGroup | None = None, heading: str | None = None, flows: bool = False
    ) -> None:
        alone = group and replace(group, data=group.key)
        self.printed.append(Printed(list(map(_without_rows, items)), alone, heading, flows))

    def write(self, ref: DatasetRef, source: Source, like: object = None) -> None:
        rows = self.filtered(self.shaped(ref, source), ref.options.where)
        batches = (Dataset(each.variables, each.columns, rows.header, each.n_rows) for each in batches_or_none(rows))
        options = replace(ref.options, keep=None, drop=None, rename={}, where=())
        self.outputs.append((replace(ref, options=options), write_files(batches, self.task.folder, self.number)))


def _without_rows(item: model.Item) -> model.Item:
    """A table's cells and data set are made at once, since the functions that would make them hold on to the input."""
    if not isinstance(item, model.Table):
        return item
    return replace(item, body=list(item.body), data=item.data().load if item.data else None)


def _in_pieces(procedure: Procedure[Any], spec: Any, session: Session, ref: DatasetRef, table: Table, by: By) -> None:
    """Each executor runs the whole procedure on its own rows, which are whole BY groups."""
    parts: Sequence[Source] = table.ordered().parts
    if by and len(parts) > 1:
        shown = with_attributes(table.variables, spec.input.attributes)[0] if ref is spec.data else table.variables
        names = [name for name, _ in by.keys(table.variables)]
        keys = [each for name in names for each in shown if each.name == name]
        parts = in_whole_groups(table, names, lambda data: by_bounds(data.with_variables(keys), by, session.catalog))
    others = [(each, _Bounded(session.read(each)).load()) for each in _inputs_of(spec) if each is not ref]
    ods = Ods()
    ods.selection, ods.requests = session.ods.selection, [replace(each, parts=[]) for each in session.ods.requests]
    ods.open = {key: Destination(each.kind, selection=each.selection) for key, each in session.ods.open.items()}
    folder = cluster().new_folder()
    task = _Task(procedure.run, procedure.name, spec, ref, others, ods, session.wants_tables, session.setup, folder)
    answers = run_tasks(task, list(enumerate(parts)))
    for at, each in enumerate(each for printed, _ in answers for each in printed):
        session.emit(*each._replace(flows=each.flows or (at > 0 and procedure.name in ("MEANS", "SUMMARY"))))
    outputs: dict[tuple[str, int], tuple[DatasetRef, list[File]]] = {}
    for _, written in answers:
        for at, (target, files) in enumerate(written):
            repeats = sum(str(earlier) == str(target) for earlier, _ in written[:at])
            outputs.setdefault((str(target), repeats), (target, []))[1].extend(files)
    for target, files in outputs.values():
        session.write(target, Table.of_files([each for each in files if each.variables] or files))
