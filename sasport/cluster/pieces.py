"""A step that is pandas code, run on the executors: on stretches of rows, or on stretches of whole groups."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

import pandas as pd
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from sasport.cluster.combining import united
from sasport.cluster.files import File, PartWriter, missing_of
from sasport.cluster.frames import attributes, col, frame_of, from_pandas, table_of, to_pandas
from sasport.cluster.groups import in_whole_groups
from sasport.cluster.job import check_size, cluster
from sasport.cluster.ordering import group_bounds, in_turn, keys_of, require_sorted, sort_key
from sasport.cluster.tables import Table, row_bytes
from sasport.cluster.values import fit
from sasport.cluster.workers import run_tasks
from sasport.data.columns import gathered
from sasport.data.frames import from_frame, to_frame
from sasport.data.grouping import Keys
from sasport.data.manifest import ROW
from sasport.data.model import Dataset, Header, Source, Variable
from sasport.errors import ProgramError
from sasport.modelling.output import batches_or_none

Step = Callable[..., pd.DataFrame | tuple[pd.DataFrame, ...]]

_SIDE = Variable("side")


def by_rows(step: Step, frame: DataFrame, *, whole: Sequence[DataFrame] = ()) -> Any:
    """What `step` makes of the rows, for a step in which no row depends on another: a frame, or a tuple of them.

    It is called with a pandas frame of some rows, and then with all of each frame of `whole`, which must be small.
    """
    return _run(step, table_of(frame).ordered().parts, lambda part: ([each] for each in batches_or_none(part)), whole)


def by_groups(
    step: Step,
    *frames: DataFrame,
    by: Sequence[str],
    descending: Collection[str] = (),
    whole: Sequence[DataFrame] = (),
) -> Any:
    """As `by_rows`, for a step in which a row depends only on those with the same keys, by which each frame is sorted.

    Unlike `applyInPandas`, it gives the step many groups at a time, from any number of frames, and keeps their order.
    """
    try:
        tables = [table_of(require_sorted(frame, by, descending)) for frame in frames]
    except ProgramError:  # the step may leave out the rows that are out of order, or rename a key; or else says so
        made = step(*map(to_pandas, (*frames, *whole)))
        return tuple(map(from_pandas, made)) if isinstance(made, tuple) else from_pandas(made)
    keys = keys_of(frames[0], by, descending)
    if len(tables) == 1:
        table, parted = tables[0], _alone
    else:
        table, keys = _side_by_side(tables, keys)
        parted = partial(_apart, [(each.variables, each.header) for each in tables])
    parts = in_whole_groups(table, [name for name, _ in keys], partial(group_bounds, keys))
    return _run(step, parts, lambda part: map(parted, _of_whole_groups(part, keys)), whole)


def _alone(rows: Dataset) -> list[Dataset]:
    return [rows]


def _side_by_side(tables: Sequence[Table], keys: Keys) -> tuple[Table, Keys]:
    """All their rows in the order of the keys. Each table has columns of its own, which are missing in the others."""
    own = [
        [replace(each, name=f"c{side}_{at}") for at, each in enumerate(table.variables)]
        for side, table in enumerate(tables)
    ]
    shared = [replace(tables[0].variable(name), name=f"key{at}") for at, (name, _) in enumerate(keys)]
    sides = []
    for side, table in enumerate(tables):
        values = [col(table.variable(name).name) for name, _ in keys]
        values = [
            fit(value, min(each.variable(name).length for each in tables)) if key.is_text else value
            for value, key, (name, _) in zip(values, shared, keys, strict=True)
        ]
        for other, variables in enumerate(own):
            values += map(col, table.names) if other == side else map(missing_of, variables)
        sides.append(
            table.frame()
            .select(*values, F.lit(float(side)), ROW)
            .toDF(*(x.name for x in (*shared, *chain(*own), _SIDE)), ROW)
        )
    order = [(key.name, down) for key, (_, down) in zip(shared, keys, strict=True)]
    ranks = (sort_key(col(key.name), key.is_text, down) for key, (_, down) in zip(shared, keys, strict=True))
    plan = united(sides).withColumn(ROW, in_turn(*ranks, F.col(ROW)))
    return Table([*shared, *chain(*own), _SIDE], Header(), plan=plan), order


def _apart(layouts: Sequence[tuple[Sequence[Variable], Header]], rows: Dataset) -> list[Dataset]:
    found = []
    for side, (variables, header) in enumerate(layouts):
        own = rows.load([f"c{side}_{at}" for at in range(len(variables))]).take(rows[_SIDE.name] == side)
        found.append(Dataset(variables, own.columns, header, own.n_rows))
    return found


def _of_whole_groups(part: Source, keys: Keys) -> Iterator[Dataset]:
    """Each batch but for its last group, which may go on in the next. There is always at least one."""
    held: list[Dataset] = []
    for batch in part.batches():
        if held:
            check_size(sum(each.n_rows for each in held) * row_bytes(part.variables), "The rows of one BY group")
            if start := int(group_bounds(keys, batch)[-2]):
                yield gathered(part.variables, [*held, batch.take(slice(start))], part.header)
                held, batch = [], batch.take(slice(start, None))
        held.append(batch)
    yield gathered(part.variables, held, part.header)


def _run(
    step: Step,
    parts: Sequence[Source],
    inputs: Callable[[Source], Iterator[list[Dataset]]],
    whole: Sequence[DataFrame],
) -> Any:
    small = [table_of(frame).ordered() for frame in whole]
    for table in small:
        check_size(table.n_rows * row_bytes(table.variables), "A table that every executor needs whole")
    held, folder = [(table.variables, table.header, table.parts) for table in small], cluster().new_folder()
    own_attributes = list(map(attributes, whole))

    def work(task: tuple[int, Source]) -> tuple[bool, list[list[File]]]:
        others = [gathered(own, (x for part in parts for x in part.batches()), header) for own, header, parts in held]
        lent = [to_frame(each, dates=False) for each in others]
        for frame, attrs in zip(lent, own_attributes, strict=True):
            frame.attrs = attrs | frame.attrs
        writers: list[PartWriter] = []
        for rows in inputs(task[1]):
            made = step(*(to_frame(each, dates=False) for each in rows), *lent)
            results = made if isinstance(made, tuple) else (made,)
            writers = writers or [PartWriter(folder, task[0]) for _ in results]
            for writer, result in zip(writers, results, strict=True):
                writer.append(from_frame(result))
        return isinstance(made, tuple), [writer.finish() for writer in writers]

    answers = run_tasks(work, list(enumerate(parts)))
    outputs = zip(*(files for _, files in answers), strict=True)
    frames = tuple(frame_of(Table.of_files([file for files in output for file in files])) for output in outputs)
    return frames if answers[0][0] else frames[0]
