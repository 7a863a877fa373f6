"""PROC SORT and PROC RANK, whose rows Spark's own shuffle puts in order."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import accumulate
from typing import Any

import numpy as np
from pyspark.sql import functions as F

from sasport.cluster.files import HIDDEN, write_files
from sasport.cluster.frames import col, frame_of
from sasport.cluster.job import cluster
from sasport.cluster.ordering import begins_with, sorted_by
from sasport.cluster.spreading import table_in
from sasport.cluster.tables import Table
from sasport.cluster.workers import run_tasks
from sasport.data.manifest import ROW
from sasport.data.model import Dataset, Header, Source, Variable
from sasport.modelling.output import batches_or_none
from sasport.procedures.rank import RankSpec, figures_of, targets_of
from sasport.procedures.sort import SortSpec
from sasport.runtime.session import Session
from sasport.stats.ranks import Ranking
from sasport.syntax.common import with_attributes

_VALUE, _COUNT, _FIGURE = (Variable(f"{HIDDEN}{name}") for name in ("value", "count", "figure"))


def sorted_rows(spec: SortSpec, session: Session, in_pieces: Callable[..., None]) -> None:
    """Sorting only gives the rows another `ROW`. To remove some, the engine's own SORT then runs on whole groups."""
    spec = replace(spec, out=spec.out or session.sorted_in_place(spec.data, spec.force))
    source = spec.input.open(session)
    keys, table = spec.order.keys(source.variables), table_in(source)
    if table.plan is None and not table.has_row:
        table = table_in(source, in_order=True)
    header = replace(source.header, sorted_by=keys)
    if begins_with(table.order, keys):
        table = table.seen_as(table.names, table.variables, header)
    else:
        table = Table(table.variables, header, plan=sorted_by(frame_of(table), keys), count=table.n_rows)
    if spec.removals or spec.stability == "noequals" or not session.options.sortequals:
        in_pieces(spec, session, spec.data, table, spec.order)
    else:
        assert spec.out
        session.write(spec.out, table)


def ranked(spec: RankSpec, session: Session, table: Table) -> None:
    """Without BY. Each distinct value is ranked by the engine's rule, and the ranks are joined to the rows."""
    variables = with_attributes(table.variables, spec.input.attributes)[0]
    targets = targets_of(spec, Dataset.stack(variables, []), [])
    added = with_attributes([target for _, target in targets], spec.input.attributes)[0]
    frame = rows = table.frame()
    for at, (name, _) in enumerate(targets):
        value = -col(name) if spec.descending else col(name)
        counts = rows.where(value.isNotNull()).groupBy(value.alias(_VALUE.name)).agg(F.count("*").alias(_COUNT.name))
        figures = _figures(Table([_VALUE, _COUNT], Header(), plan=counts.withColumn(ROW, col(_VALUE.name))), spec)
        found = figures.frame().select(_VALUE.name, col(_FIGURE.name).alias(f"{_FIGURE.name}{at}"))
        frame = frame.join(found, value == col(_VALUE.name), "left").drop(_VALUE.name)
    columns = {each.key: (each, col(each.name)) for each in variables}
    columns |= {each.key: (each, col(f"{_FIGURE.name}{at}")) for at, each in enumerate(added)}
    plan = frame.select(*(value.alias(each.name) for each, value in columns.values()), ROW)
    header = replace(table.header, sorted_by=(), label="")
    session.write(spec.out, Table([each for each, _ in columns.values()], header, plan=plan))


def _figures(counts: Table, spec: RankSpec) -> Table:
    parts, folder = counts.ordered().parts, cluster().new_folder()
    totals = run_tasks(lambda part: float(_sizes(part.load(), spec).sum()), parts)
    tasks = list(zip(range(len(parts)), parts, accumulate(totals, initial=0.0), strict=False))
    work = partial(_ranked_part, spec, sum(totals))
    made = run_tasks(lambda task: write_files(work(task[1], task[2]), folder, task[0]), tasks)
    return Table.of_files([file for files in made for file in files])


def _sizes(batch: Dataset, spec: RankSpec) -> Any:
    return np.ones(batch.n_rows) if spec.ties == "dense" else batch[_COUNT.name]


def _ranked_part(spec: RankSpec, size: float, part: Source, before: float) -> Iterator[Dataset]:
    for batch in batches_or_none(part):
        sizes = _sizes(batch, spec)
        high = before + np.cumsum(sizes)
        ranking = Ranking(np.arange(batch.n_rows), high - sizes + 1, high, np.full(batch.n_rows, size))
        yield Dataset([_VALUE, _FIGURE], [batch[_VALUE.name], figures_of(ranking, spec)])
        before += float(sizes.sum())
