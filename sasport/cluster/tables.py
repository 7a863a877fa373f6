"""A data set on the cluster, as the job's libraries and procedures see it: parts that the executors can read."""

import copy
import io
import math
import pickle
import re
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import redirect_stdout
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from sasport.cluster.dates import NO_DATE, in_sas_units
from sasport.cluster.files import File, address, quoted, write_files, write_frame
from sasport.cluster.job import check_size, cluster, most_bytes
from sasport.cluster.workers import acting, run_tasks
from sasport.data.grouping import Keys
from sasport.data.manifest import ROW
from sasport.data.model import Dataset, Header, Source, Variable
from sasport.data.parquet import ParquetFile
from sasport.data.sas.dataset import DataSetFile
from sasport.data.sas.header import damaged
from sasport.data.temporal import kind_of
from sasport.errors import InputError
from sasport.jobs.hosted import current_session
from sasport.modelling.output import batches_or_none
from sasport.procedures.append import Matched
from sasport.runtime.member_files import version_of
from sasport.runtime.sources import Filtered, Projected, Sliced
from sasport.spark.columns import kind_of as held_kind
from sasport.spark.reading import partition_count
from sasport.spark.rows import SparkRows

Result = TypeVar("Result")

PART_ROWS = 1_000_000  # a file of no more is sorted by whoever reads it
SORTED_ROWS = 10_000_000  # more are never shuffled just to add them up or to store them in order
_WIDEST_TEXT = 64


class Table(SparkRows):
    """It is a `plan` that Spark has yet to run, or `pieces`, or both. It keeps whichever it has had to make.

    The pieces are `in_order` if they follow one another. If it `has_row`, they are `File`s whose column `ROW`
    orders them all. The rows are known to be sorted by `order`. One that `is_bounded` gives the driver few rows.
    The plan of one that `is_fleeting` may give other rows when it is run again, so it is run once.
    """

    def __init__(
        self,
        variables: Iterable[Variable],
        header: Header,
        *,
        plan: DataFrame | None = None,
        pieces: Sequence[Source] | None = None,
        in_order: bool = True,
        has_row: bool = False,
        order: Keys = (),
        count: int | None = None,
    ) -> None:
        self.variables, self.header, self.order = tuple(variables), header, tuple(order or header.sorted_by)
        self.plan, self.pieces, self.in_order, self.has_row = plan, pieces, in_order, has_row
        self.is_bounded, self.is_fleeting, self.sorts_for_by, self._count = False, False, False, count

    @staticmethod
    def of_files(files: Sequence[File], header: Header | None = None) -> "Table":
        """From those of `write_files`, with every variable that any has, at its greatest length."""
        found: dict[str, Variable] = {}
        for variable in (variable for file in files for variable in file.variables):
            first = found.setdefault(variable.key, variable)
            found[variable.key] = replace(first, length=max(first.length, variable.length))
        variables, header = list(found.values()), header or files[0].header
        files = [each for each in files if each.n_rows] or files[:1]
        pieces = [each.seen_as([variable.name for variable in variables], variables, header) for each in files]
        is_alike = all(each.origins == pieces[0].origins and len(each.origins) == len(found) for each in pieces)
        return Table(variables, header, pieces=pieces, has_row=is_alike)

    @property
    def known_rows(self) -> int | None:
        if self._count is None and self.pieces is not None:
            counts = [each.known_rows for each in self.pieces]
            self._count = None if None in counts else sum(filter(None, counts))
        return self._count

    @property
    def n_rows(self) -> int:
        parts = self.parts if self.known_rows is None else ()
        if self.known_rows is None:
            self._count = sum(run_tasks(lambda part: part.n_rows, parts))
        return self._count or 0

    @property
    def parts(self) -> Sequence[Source]:
        if self.pieces is None:
            assert self.plan is not None
            self._store(self.plan, in_order=False)
        return self.pieces or ()

    @property
    def files(self) -> list[File]:
        return [each for each in self.parts if isinstance(each, File)]

    def count_in_place(self) -> None:
        """Counts the rows of a plan that only scans files, so that nothing has to store them for their number."""
        if self.known_rows is None and self.plan is not None:
            with redirect_stdout(io.StringIO()) as steps:
                self.plan.select(F.lit(1)).explain()
            if not re.search(r"\bExchange\b|Python|Arrow", steps.getvalue()):
                with acting():
                    self._count = self.plan.count()

    def store_with_dates(self) -> None:
        """Runs the plan so that a library can link its files as they are, if its dates are all that Spark can hold."""
        dates = [each.name for each in self.variables if kind_of(each) == "date"]
        if dates and self.plan is not None and self.pieces is None:
            try:
                self._store(self.plan, False, dates)
            except InputError as error:
                if NO_DATE not in str(error.__cause__):
                    raise

    def _store(self, frame: DataFrame, in_order: bool, dates: Sequence[str] = ()) -> None:
        with acting():
            files = write_frame(frame, self.variables, cluster().new_folder(), in_order, dates)
        self.has_row = True
        self.in_order = in_order or (len(files) == 1 and files[0].n_rows <= PART_ROWS)
        for file in files:
            file.in_order, file.header = in_order or not self.in_order, self.header
        self.plan, self.pieces = None, files

    def ordered(self) -> "Table":
        """Itself, once its parts follow one another. A plan may prove small, so it is first run unsorted."""
        if self.parts and not self.in_order:
            frame, count = self.frame(), cluster().partitions
            parted = frame.repartitionByRange(count, ROW) if count else frame.repartitionByRange(ROW)
            self._store(parted.sortWithinPartitions(ROW), in_order=True)
        return self

    def filed(self) -> "Table":
        """Itself, once its parts are the job's own files."""
        if self.parts and not self.has_row:
            made = self.mapped(batches_or_none)
            self.plan, self.pieces, self.has_row, self._count = None, made.pieces, made.has_row, None
        return self

    def counted(self) -> "Table":
        """Itself, once each part knows how many rows it has."""
        return self if len(self.files) == len(self.parts) else self.filed()

    def frame(self) -> DataFrame:
        """Its variables and `ROW`, without attributes."""
        if self.plan is not None and not self.is_fleeting:
            return self.plan
        files = self.filed().files
        schema, paths = files[0].schema, (address(each.path) for each in files)
        frame = cluster().spark.read.schema(schema).option("datetimeRebaseMode", "CORRECTED").parquet(*paths)
        fields = [schema[files[0].origins[each.key]] for each in self.variables]
        if not [*(each.name for each in fields), ROW] == [*self.names, ROW] == schema.names or any(
            map(held_kind, fields)
        ):
            frame = frame.select(*(in_sas_units(each) for each in fields), ROW).toDF(*self.names, ROW)
        return as_parted(frame)

    @property
    def has_special_missing(self) -> bool:
        return any(isinstance(each, File) and each.has_special_missing for each in self.pieces or ())

    def batches(self, names: Sequence[str] | None = None) -> Iterator[Dataset]:
        """On the driver."""
        return within_the_limit(self, names) if self.is_bounded else self.unbounded(names)

    def unbounded(self, names: Sequence[str] | None) -> Iterator[Dataset]:
        for part in self.ordered().parts:
            for batch in part.batches(names):
                yield Dataset(batch.variables, batch.columns, self.header, batch.n_rows)

    def load(self, names: Sequence[str] | None = None) -> Dataset:
        variables = self.variables if names is None else [self.variable(name) for name in names]
        return Dataset.stack(variables, list(within_the_limit(self, names)), self.header)

    def seen_as(self, origins: Sequence[str], variables: Sequence[Variable], header: Header) -> "Table":
        """Some of its columns, under other names or attributes."""
        if self.known_rows is None:
            _ = self.parts  # so that each view of a plan does not run it anew
        names = {old.lower(): new.name for old, new in zip(origins, variables, strict=True)}
        kept = next((at for at, (name, _) in enumerate(self.order) if name.lower() not in names), len(self.order))
        order = [(names[name.lower()], down) for name, down in self.order[:kept]]
        other = Table(variables, header, in_order=self.in_order, has_row=self.has_row, order=order, count=self._count)
        other.is_fleeting, other.sorts_for_by = self.is_fleeting, self.sorts_for_by
        if self.plan is not None:
            pairs = zip(origins, variables, strict=True)
            other.plan = self.plan.selectExpr(*(f"{quoted(old)} AS {quoted(new.name)}" for old, new in pairs), ROW)
        if self.pieces is not None:
            other.pieces = [
                each.seen_as(origins, variables, header)
                if isinstance(each, File)
                else Projected(each, origins, variables, header)
                for each in self.pieces
            ]
        return other

    def gather(self, work: Callable[[Source], Result]) -> list[Result]:
        answers = run_tasks(partial(_unless_empty, work), self.parts)
        counts = [count for count, _ in answers]
        self._count = self._count if None in counts else sum(filter(None, counts))
        return [result for _, results in answers for result in results]

    def mapped(self, work: Callable[[Source], Iterable[Dataset]]) -> "Table":
        """The parts must be in order."""
        folder = cluster().new_folder()
        made = run_tasks(lambda task: write_files(work(task[1]), folder, task[0]), list(enumerate(self.parts)))
        return Table.of_files([file for files in made for file in files])

    def streamed(self, work: Callable[[Source], Iterable[Result]]) -> Iterator[Result]:
        parts, folder = self.ordered().parts, cluster().new_folder()
        for path, count in run_tasks(lambda part: _set_down(work(part), folder), parts):
            with path.open("rb") as file:
                yield from (pickle.load(file) for _ in range(count))
            path.unlink()

    def sorted_by(self, name: str, work: Callable[[Source], Iterable[Dataset]], names: Sequence[str]) -> "Table":
        made = self.mapped(lambda part: (batch.load(names) for batch in work(part)))
        return Table(made.variables, Header(), plan=made.frame().withColumn(ROW, F.col(quoted(name)))).ordered()


def as_parted(frame: DataFrame) -> DataFrame:
    return frame.repartition(cluster().partitions) if cluster().partitions > 1 else frame


def _set_down(items: Iterable[object], folder: Path) -> tuple[Path, int]:
    folder.mkdir(parents=True, exist_ok=True)
    with (path := folder / uuid.uuid4().hex).open("wb") as file:
        return path, len([file.write(pickle.dumps(each)) for each in items])


def _unless_empty(work: Callable[[Source], Result], part: Source) -> tuple[int | None, list[Result]]:
    if part.known_rows == 0 or next(part.batches([]), None) is None:
        return 0, []
    result = work(part)
    return part.known_rows, [result]


def row_bytes(variables: Iterable[Variable]) -> int:
    return sum(min(each.length, _WIDEST_TEXT) + 8 if each.is_text else 8 for each in variables)


def within_the_limit(source: Source, names: Sequence[str] | None = None) -> Iterator[Dataset]:
    """Its batches, for the driver to hold. Their number is checked before any comes, and long texts as they come."""
    variables = source.variables if names is None else list(map(source.variable, names))
    count = table.n_rows if not isinstance(source, Table) and (table := spread(source)) else source.n_rows
    what = f"This step cannot be spread over the cluster, and the {count:,} rows of {source.header.name or 'its input'}"
    check_size(count * row_bytes(variables), what)
    size = seen = 0
    for batch in source.unbounded(names) if isinstance(source, Table) else source.batches(names):
        size, seen = size + sum(_text_bytes(batch, each) for each in variables), seen + batch.n_rows
        if size > most_bytes():
            check_size(size * count / seen, what)
        yield batch


def _text_bytes(batch: Dataset, variable: Variable) -> int:
    if variable.length <= _WIDEST_TEXT:
        return 0
    coded = batch.coded(variable.name)
    return int(np.array(list(map(len, coded.levels)), np.int64)[coded.codes].sum())


class _Stretch(Source):
    """Some pages of a SAS7BDAT file, or row groups of a Parquet file."""

    def __init__(self, file: DataSetFile | ParquetFile, stretch: range) -> None:
        self.file, self.stretch, self.variables, self.header = file, stretch, file.variables, file.header

    @property
    def known_rows(self) -> None:
        return None

    def batches(self, names: Sequence[str] | None = None) -> Iterator[Dataset]:
        return self.file.batches_of(self.stretch, names)


class _Decoded:
    """The files that the job has read in parts, so that each is decoded once."""

    def __init__(self) -> None:
        self.tables: dict[object, Table | None] = {}


def _in_stretches(file: DataSetFile | ParquetFile) -> Table | None:
    """None if it is too small to be worth reading in parts."""
    if isinstance(file, ParquetFile):
        stretches = file.partitions(
            max(math.ceil(file.n_rows / count), 1) if (count := cluster().partitions) else PART_ROWS
        )
    else:
        stretches = file.partitions(partition_count(file, cluster().partitions or None))
    if len(stretches) < 2 or not file.path.is_file():
        return None
    table = Table(file.variables, file.header, pieces=[_Stretch(file, each) for each in stretches]).filed()
    if table.n_rows != file.n_rows:
        raise damaged(file.path.name, f"its pages hold {table.n_rows:,} rows, and its header says {file.n_rows:,}")
    return table


def spread(source: Source, in_order: bool = False) -> Table | None:
    """Rows that lie on the cluster or in a large file, through any options that act on one row at a time."""
    if isinstance(source, Table):
        return source.ordered() if in_order else source
    if isinstance(source, DataSetFile | ParquetFile):
        known = current_session().kept(_Decoded).tables
        key = source.path, version_of(source.path), source.variables
        return known[key] if key in known else known.setdefault(key, _in_stretches(source))
    if not isinstance(source, Projected | Filtered | Matched):
        return None
    inner = spread(source.source, in_order or isinstance(source, Matched))
    if inner is None or isinstance(source, Projected):
        return inner and inner.seen_as(source.origins, source.variables, source.header)  # type: ignore[union-attr]
    pieces = [copy.copy(source) for _ in inner.parts]
    for piece, part in zip(pieces, inner.parts, strict=True):
        vars(piece).update(source=part, _count=None)
    order = inner.order if isinstance(source, Filtered) else ()
    table = Table(source.variables, source.header, pieces=pieces, in_order=inner.in_order, order=order)
    table.sorts_for_by = inner.sorts_for_by
    return table


def sent(source: Source) -> Table:
    """Rows that only the driver can read. They pass through it a batch at a time."""
    folder, count, files = cluster().new_folder(), cluster().partitions, list[File]()
    size = max(math.ceil(source.n_rows / count), 1) if count else PART_ROWS
    stretches = _in_parts(batches_or_none(source), size)
    for part, batches in enumerate(stretches):
        files += write_files(batches, folder, part)
    return Table.of_files(files, source.header)


def _in_parts(batches: Iterable[Dataset], size: int) -> Iterator[list[Dataset]]:
    waiting, room, is_first = list[Dataset](), size, True
    for batch in batches:
        while batch.n_rows >= room:
            yield [*waiting, batch.take(slice(room))]
            batch, waiting, room, is_first = batch.take(slice(room, None)), [], size, False
        waiting, room = [*waiting, batch], room - batch.n_rows
    if is_first or room < size:
        yield waiting


def table_in(source: Source, in_order: bool = False) -> Table:
    return spread(source, in_order) or sent(source)


def lasting(source: Source) -> Table | None:
    """`spread`, as files or as a plan over them, which outlast whatever they were read from."""
    table = spread(source, in_order=not _only_projects(source))
    return table if table is None or (table.plan is not None and not table.is_fleeting) else table.filed()


def _only_projects(source: Source) -> bool:
    return _only_projects(source.source) if isinstance(source, Projected) else isinstance(source, Table)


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
