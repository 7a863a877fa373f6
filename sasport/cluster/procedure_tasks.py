"""A whole procedure on each executor's own rows. What it prints and writes is put together on the driver."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from sasport.cluster.files import File, write_files
from sasport.cluster.groups import in_whole_groups
from sasport.cluster.job import cluster
from sasport.cluster.spreading import spread
from sasport.cluster.tables import Table, within_the_limit
from sasport.cluster.workers import run_tasks
from sasport.data.model import Dataset, Source
from sasport.jobs.hosted import current
from sasport.modelling.output import batches_or_none
from sasport.runtime.inputs import ByGroup, by_bounds
from sasport.runtime.ods import Destination, Ods
from sasport.runtime.procedure import Procedure
from sasport.runtime.results import Printed
from sasport.runtime.session import Session
from sasport.runtime.sources import Projected
from sasport.syntax.common import By, with_attributes
from sasport.syntax.names import DatasetRef
from sasport.syntax.spec import Spec
from sasport.syntax.tokens import Token
from sasport.tables import model


class Bounded(Projected):
    """Rows for a procedure that runs on the driver. Only the columns that it asks for count."""

    def __init__(self, source: Source) -> None:
        super().__init__(source, source.names, source.variables, source.header)

    def batches(self, names: Sequence[str] | None = None) -> Iterator[Dataset]:
        return within_the_limit(self.source, names, (spread(self.source) or self.source).n_rows)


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


def in_pieces(procedure: Procedure[Any], spec: Any, session: Session, ref: DatasetRef, table: Table, by: By) -> None:
    """Each executor runs the whole procedure on its own rows, which are whole BY groups."""
    parts: Sequence[Source] = table.ordered().parts
    if by and len(parts) > 1:
        shown = with_attributes(table.variables, spec.input.attributes)[0] if ref is spec.data else table.variables
        names = [name for name, _ in by.keys(table.variables)]
        keys = [each for name in names for each in shown if each.name == name]
        parts = in_whole_groups(table, names, lambda data: by_bounds(data.with_variables(keys), by, session.catalog))
    others = [(each, Bounded(session.read(each)).load()) for each in _inputs_of(spec) if each is not ref]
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
