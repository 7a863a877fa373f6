"""SAS's random numbers, the same on any partitioning: each part takes the stream up where the one before leaves it."""

import copy
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from pyspark.sql import Column, DataFrame

from sasport import sas
from sasport.cluster.files import HIDDEN, File, write_files
from sasport.cluster.frames import as_given, beside, extended
from sasport.cluster.job import cluster
from sasport.cluster.tables import ANY_ORDER, Table
from sasport.cluster.values import Value, holds
from sasport.cluster.workers import run_tasks
from sasport.data.frames import to_frame
from sasport.data.model import Dataset, Source
from sasport.departures import depart
from sasport.modelling.output import batches_or_none
from sasport.values.random import MODULUS, Stream, Streams

Draw = Callable[[sas.Random, Dataset], dict[str, pd.Series]]

_MASK = f"{HIDDEN}drawing"


class Random:
    """The two random streams of one step, as `sas.Random`."""

    def __init__(self, seed: float | None = None) -> None:
        self._streams = sas.Random(seed).streams

    def with_draw(
        self, frame: DataFrame, name: str, function: str, *arguments: Value, where: Column | None = None
    ) -> DataFrame:
        """With the column `name`: a call of a function such as `ranuni` in each row, or in those where `where` holds.

        For a uniform or a Bernoulli draw the stream jumps ahead, so all parts draw at once. Any other takes a number
        of steps that is not known beforehand, so the parts draw one after another.
        """
        given = {f"{HIDDEN}argument{at}": each for at, each in enumerate(arguments) if isinstance(each, Column)}
        given |= {} if where is None else {_MASK: holds(where)}
        values = [None if isinstance(each, Column) else each for each in arguments]
        draw = partial(_one, name, function, values, list(given))
        stream = self._of_single_steps(function, values)
        counts = partial(_counts, draw, bool(given) or len(values) > 1) if stream else None
        frame = frame.withColumns(given) if given else frame
        return self._extended(frame, partial(self._drawn, draw, counts, function)).drop(*given)

    def with_draws(self, frame: DataFrame, kinds: dict[str, str], seed: float = 0) -> DataFrame:
        """With a column for each of several draws that every row makes in turn: see `sas.Random.in_turn`."""
        function = "ranuni" if next(iter(kinds.values())).startswith("ran") else "rand"
        is_uniform = set(kinds.values()) <= {"uniform", "ranuni"}
        stream = is_uniform and self._of_single_steps(function, [seed] if function == "ranuni" else ["uniform"])
        counts = partial(_times, len(kinds)) if stream else None
        return self._extended(frame, partial(self._drawn, partial(_several, kinds, seed), counts, function))

    def _extended(self, frame: DataFrame, draw: Callable[[Table], Table]) -> DataFrame:
        drawn = extended(frame, draw)
        streams: list[Stream | None] = [self._streams.lehmer, self._streams.twister]
        if as_given(frame) == ANY_ORDER and any(each and not each.is_from_clock for each in streams):
            depart("sql-join-order")
        return drawn

    def _of_single_steps(self, function: str, values: Sequence[Any]) -> Stream | None:
        """The stream, seeded, if each draw takes one step of it."""
        first = values[0] if values else None
        if function in ("ranuni", "uniform") and first is not None and first < MODULUS:
            return self._streams.ranuni(first)
        kind = (first.strip().lower()[:4] if isinstance(first, str) else "", len(values))
        return self._streams.rand() if function == "rand" and kind in (("unif", 1), ("bern", 2)) else None

    def _drawn(
        self, draw: Draw, counts: Callable[[Streams, Sequence[Source]], list[int]] | None, function: str, table: Table
    ) -> Table:
        parts, files = table.counted().parts, list[File]()
        work = partial(_drawn_part, draw, cluster().new_folder())
        starts = [self._streams]
        for count in counts(self._streams, parts[:-1]) if counts else ():
            starts.append(following := copy.deepcopy(starts[-1]))
            stream = following.twister if function == "rand" else following.lehmer
            assert stream
            stream.skip(count)
        for first in range(0, len(parts), len(starts)):
            tasks = list(zip(range(first, len(parts)), parts[first:], starts, strict=False))
            for made, self._streams in run_tasks(work, tasks):
                files += made
            starts[0] = self._streams
        return Table.of_files(files)


def _one(
    name: str, function: str, values: Sequence[Any], given: Sequence[str], rng: sas.Random, batch: Dataset
) -> dict[str, pd.Series]:
    rows = to_frame(batch.load(given), dates=False)
    arguments = [rows.get(f"{HIDDEN}argument{at}", each) for at, each in enumerate(values)]
    return {name: getattr(rng, function)(*arguments, rows=rows[_MASK] == 1 if _MASK in given else rows)}


def _several(kinds: dict[str, str], seed: float, rng: sas.Random, batch: Dataset) -> dict[str, pd.Series]:
    rows = pd.DataFrame(index=range(batch.n_rows))
    return dict(zip(kinds, rng.in_turn(rows, list(kinds.values()), seed), strict=True))


def _times(turns: int, streams: Streams, parts: Sequence[Source]) -> list[int]:
    return [turns * part.n_rows for part in parts]


def _counts(draw: Draw, may_skip: bool, streams: Streams, parts: Sequence[Source]) -> list[int]:
    """How many draws each part makes: a row that is left out, or whose argument is invalid, gets none."""

    def count(part: Source) -> int:
        rng = sas.Random(streams=streams)
        return sum(int(drawn.count()) for batch in part.batches() for drawn in draw(rng, batch).values())

    return run_tasks(count, parts) if may_skip else _times(1, streams, parts)


def _drawn_part(draw: Draw, folder: Path, task: tuple[int, Source, Streams]) -> tuple[list[File], Streams]:
    number, part, streams = task
    rng = sas.Random(streams=streams)

    def batches() -> Iterator[Dataset]:
        for batch in batches_or_none(part):
            yield beside(batch, {name: drawn.to_numpy(float) for name, drawn in draw(rng, batch).items()})

    return write_files(batches(), folder, number), streams
