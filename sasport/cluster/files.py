"""The Parquet files in which a job's data sets lie. Spark and the executors' Python both read and write them.

Beside the variables, each has the column `ROW`, by which the rows of the whole data set can be put in SAS's order.
"""

import re
import uuid
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from pyspark.sql import Column, DataFrame, Observation
from pyspark.sql import functions as F
from pyspark.sql.pandas.types import from_arrow_schema
from pyspark.sql.types import StructType

from sasport.cluster.dates import as_date
from sasport.cluster.job import cluster, not_shared
from sasport.data.columns import batch_rows
from sasport.data.manifest import ROW
from sasport.data.model import Column as Values
from sasport.data.model import Dataset, Header, Source, Variable
from sasport.data.parquet import column_of
from sasport.data.parquet_folder import leaves_of
from sasport.data.temporal import DEFAULT_FORMATS, Kind
from sasport.sas.job import has_special_missing
from sasport.spark.columns import arrays_of, column, kind_of

HIDDEN = "_sas_"  # starts the name of each column that is no variable
PART_BITS = 33  # as in Spark's own row numbers, the rest say which part a row is in


def quoted(name: str) -> str:
    return "`" + name.replace("`", "``") + "`"


def address(path: Path) -> str:
    """As Spark's reader takes it, for which some signs are patterns."""
    return "file://" + re.sub(r"([\\*?\[\]{}])", r"\\\1", path.as_posix())


def spark_schema(path: Path) -> StructType:
    return from_arrow_schema(pq.read_schema(path), prefer_timestamp_ntz=True)


def read_frame(schema: StructType, paths: Iterable[Path]) -> DataFrame:
    """Files that a job wrote, or a folder of them. Their dates are by today's calendar, whatever the session's."""
    return cluster().spark.read.schema(schema).option("datetimeRebaseMode", "CORRECTED").parquet(*map(address, paths))


class File(Source):
    """`origins` has, by a variable's key, the file's column for it. One that the file lacks is missing.

    Unless it is `in_order`, its rows are sorted by `ROW` when they are read.
    """

    def __init__(
        self,
        path: Path,
        variables: Iterable[Variable],
        n_rows: int,
        *,
        in_order: bool = True,
        has_special_missing: bool = False,
    ) -> None:
        self.path, self.variables, self.header = path, tuple(variables), Header()
        self.origins = {each.key: each.name for each in self.variables}
        self.in_order, self.has_special_missing, self._n_rows = in_order, has_special_missing, n_rows

    @property
    def n_rows(self) -> int:
        return self._n_rows

    def count(self, batch: Dataset) -> None:
        """Notes rows that have been written to it."""
        self._n_rows += batch.n_rows
        self.has_special_missing |= has_special_missing(batch)

    def holds_as(self, kinds: Mapping[str, Kind]) -> bool:
        """Whether it holds these variables as dates or timestamps already."""
        own = {field.name: kind_of(field) for field in spark_schema(self.path)}
        return all(own.get(self.origins.get(name.lower(), "")) == kind for name, kind in kinds.items())

    def seen_as(self, origins: Sequence[str], variables: Sequence[Variable], header: Header) -> "File":
        """Some of its columns, under other names or attributes."""
        other = File(
            self.path, variables, self.n_rows, in_order=self.in_order, has_special_missing=self.has_special_missing
        )
        pairs = zip(origins, variables, strict=True)
        other.origins = {new.key: self.origins[old.lower()] for old, new in pairs if old.lower() in self.origins}
        other.header = header
        return other

    def batches(self, names: Sequence[str] | None = None) -> Iterator[Dataset]:
        variables = self.variables if names is None else [self.variable(name) for name in names]
        stored = list(dict.fromkeys(self.origins[each.key] for each in variables if each.key in self.origins))
        for n_rows, arrays in self._arrays(stored):
            columns = (
                _column(each, arrays[self.origins[each.key]]) if each.key in self.origins else each.missing(n_rows)
                for each in variables
            )
            yield Dataset(variables, columns, self.header, n_rows)

    def _arrays(self, names: list[str]) -> Iterator[tuple[int, Any]]:
        size = batch_rows(8 * max(len(names), 1))
        if not names:
            yield from ((min(size, self.n_rows - start), {}) for start in range(0, self.n_rows, size))
            return
        with pq.ParquetFile(self.path, coerce_int96_timestamp_unit="us") as file:
            wanted = [*names, *[ROW] * (not self.in_order)]
            batches = file.iter_batches(size, columns=wanted, use_threads=False)
            if not self.in_order and self.n_rows:
                whole = pa.Table.from_batches(batches)
                batches = whole.take(_order_of(whole.select([ROW]))).to_batches(size)
            yield from ((batch.num_rows, batch) for batch in batches if batch.num_rows)


def _column(variable: Variable, array: Any) -> Values:
    """A library's file holds dates as dates, whatever format the job has since given them."""
    if pa.types.is_temporal(array.type):
        variable = replace(variable, format=DEFAULT_FORMATS["date" if pa.types.is_date(array.type) else "datetime"])
    return column_of(variable, array)


def _order_of(keys: Any) -> Any:
    """As Spark sorts a struct, with null first."""
    flat: dict[str, Any] = {}
    for at, leaf in enumerate(leaves_of(keys)):
        flat |= {f"has{at}": pc.is_valid(leaf), f"key{at}": leaf}
    return pc.sort_indices(pa.table(flat), sort_keys=[(name, "ascending") for name in flat])


def write_files(batches: Iterable[Dataset], folder: Path, part: int) -> list[File]:
    """The rows of one part of a data set: a file for each run of batches with the same variables, even if empty.

    The files' names are new each time, so what a task that died has left does no harm.
    """
    writer = PartWriter(folder, part)
    for batch in batches:
        writer.append(batch)
    return writer.finish()


class PartWriter:
    def __init__(self, folder: Path, part: int) -> None:
        self._folder, self._row = folder, part << PART_BITS
        self._files: list[File] = []
        self._writer: Any = None

    def append(self, batch: Dataset) -> None:
        arrays = [*arrays_of(batch), pa.array(np.arange(self._row, self._row + batch.n_rows))]
        rows = pa.RecordBatch.from_arrays(arrays, [*batch.names, ROW])
        if not self._files or self._files[-1].variables != batch.variables:
            self.finish()
            self._folder.mkdir(parents=True, exist_ok=True)
            self._files.append(File(self._folder / f"{uuid.uuid4().hex}.parquet", batch.variables, 0))
            self._files[-1].header = batch.header
            texts = [each.name for each in batch.variables if each.is_text]
            self._writer = pq.ParquetWriter(self._files[-1].path, rows.schema, use_dictionary=texts)
        self._writer.write_batch(rows)
        self._files[-1].count(batch)
        self._row += batch.n_rows

    def finish(self) -> list[File]:
        if self._writer:
            self._writer.close()
        return self._files


def write_frame(
    frame: DataFrame, variables: Sequence[Variable], folder: Path, in_order: bool, dates: Collection[str] = ()
) -> list[File]:
    """By Spark. `in_order` says that its partitions, and the rows in each, are in order. It writes `dates` as such."""
    typed = [f"CAST({quoted(each.name)} AS {type_of(each)}) AS {quoted(each.name)}" for each in variables]
    rows = frame.selectExpr(*typed, f"monotonically_increasing_id() AS {ROW}" if in_order else ROW)
    rows = rows.withColumns({name: as_date(column(name)) for name in dates}) if dates else rows
    # What an executor writes to a disk of its own is lost without a word.
    is_local, written = rows.sparkSession.conf.get("spark.master", "").split("[")[0] == "local", Observation()
    (rows if is_local else rows.observe(written, F.count("*").alias("rows"))).write.parquet(
        f"file://{folder.as_posix()}"
    )
    files = [File(path, variables, pq.read_metadata(path).num_rows) for path in sorted(folder.glob("part-*.parquet"))]
    if not files or (not is_local and written.get.get("rows", 0) != sum(each.n_rows for each in files)):
        raise not_shared(folder)
    return [each for each in files if each.n_rows] or files[:1]


def type_of(variable: Variable) -> str:
    return "string" if variable.is_text else "double"


def missing_of(variable: Variable) -> Column:
    return F.lit("") if variable.is_text else F.lit(None).cast("double")
