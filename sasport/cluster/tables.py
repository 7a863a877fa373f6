"""A data set on the cluster, as the job's libraries and procedures see it: parts that the executors can read."""

import io
import pickle
import re
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import redirect_stdout
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from sasport.cluster.dates import NO_DATE, in_sas_units
from sasport.cluster.files import File, quoted, read_frame, spark_schema, write_files, write_frame
from sasport.cluster.job import check_size, cluster, most_bytes
from sasport.cluster.workers import acting, run_tasks
from sasport.data.grouping import Keys
from sasport.data.manifest import ROW
from sasport.data.model import Dataset, Header, Source, Variable
from sasport.data.temporal import kind_of
from sasport.errors import InputError
from sasport.modelling.output import batches_or_none
from sasport.runtime.sources import Projected
from sasport.spark.columns import kind_of as held_kind
from sasport.spark.rows import SparkRows

Result = TypeVar("Result")

PART_ROWS = 1_000_000  # a file of no more is sorted by whoever reads it
SORTED_ROWS = 10_000_000  # more are never shuffled just to add them up or to store them in order
TABLE_ORDER, ANY_ORDER = "table", "any"
_WIDEST_TEXT = 64


class Table(SparkRows):
    """It is a `plan` that Spark has yet to run, or `pieces`, or both. It keeps whichever it has had to make.

    The pieces are `in_order` if they follow one another. If it `has_row`, they are `File`s whose column `ROW`
    orders them all. The rows are known to be sorted by `order`. One that `is_bounded` gives the driver few rows.
    The plan of one that `is_fleeting` may give other rows when it is run again, so it is run once.
    Rows `as_given` by a catalogue are in its `TABLE_ORDER` or in `ANY_ORDER`, and BY sorts them, as a database does.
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
        self.is_bounded, self.is_fleeting, self.as_given, self._count = False, False, "", count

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
        frame = read_frame(schema := spark_schema(files[0].path), (each.path for each in files))
        fields = [schema[files[0].origins[each.key]] for each in self.variables]
        has_its_names = [each.name for each in fields] == self.names and schema.names == [*self.names, ROW]
        if not has_its_names or any(map(held_kind, fields)):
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
        other.is_fleeting, other.as_given = self.is_fleeting, self.as_given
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


def within_the_limit(source: Source, names: Sequence[str] | None, count: int | None = None) -> Iterator[Dataset]:
    """Its batches, for the driver to hold. Their number is checked before any comes, and long texts as they come."""
    variables = source.variables if names is None else list(map(source.variable, names))
    count = source.n_rows if count is None else count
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
