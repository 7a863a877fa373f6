"""A data set's parts, cut anew at the ends of its BY groups."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from sasport.cluster.tables import Table
from sasport.cluster.workers import run_tasks
from sasport.data.model import Dataset, Source
from sasport.runtime.sources import Sliced


class Chain(Source):
    """Parts with the same variables, one under another."""

    def __init__(self, parts: Sequence[Source]) -> None:
        self.parts, self.variables, self.header = parts, parts[0].variables, parts[0].header

    def batches(self, names: Sequence[str] | None = None) -> Iterator[Dataset]:
        return (batch for part in self.parts for batch in part.batches(names))


def in_whole_groups(table: Table, names: Sequence[str], bounds: Callable[[Dataset], Any]) -> list[Source]:
    """Its parts, cut anew so that no group lies in two. No row moves.

    Of some rows' keys, `bounds` gives the first row of each group and then their number. It raises if they are not in
    order, and every key passes through it, unless there is only one part.
    """
    parts = table.ordered().parts
    if len(parts) == 1:
        return list(parts)

    def ends(part: Source) -> tuple[int, int, Dataset] | None:
        keys = part.load(names)
        return (
            (keys.n_rows, int(bounds(keys)[1]), keys.take(slice(None, None, max(keys.n_rows - 1, 1))))
            if keys.n_rows
            else None
        )

    found: list[list[Source]] = []
    last: Dataset | None = None
    for part, edges in zip(parts, run_tasks(ends, parts), strict=True):
        if edges:
            count, leading, keys = edges
            seam = last and Dataset.stack(keys.variables, [last, keys.take(slice(1))], table.header)
            start = leading if seam and len(bounds(seam)) == 2 else 0
            if start:
                found[-1].append(Sliced(part, 0, start))
            if start < count:
                found.append([Sliced(part, start, count) if start else part])
            last = keys.take(slice(-1, None))
    return [each[0] if len(each) == 1 else Chain(each) for each in found] or list(parts[:1])
