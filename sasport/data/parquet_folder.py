"""A folder of Parquet files as one data set, on one machine."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from sasport.data.external_sort import in_order
from sasport.data.manifest import ROW, data_files, manifest_of
from sasport.data.model import Dataset, Source, Variable
from sasport.data.parquet import ParquetFile, column_of
from sasport.data.store import Store
from sasport.errors import InputError, Place

_SORTING_BYTES = 128 << 20


class ParquetFolder(Source):
    """The rows are in the order of the column `ROW` if there is one, and else in that of the files' names."""

    def __init__(self, folder: Path, name: str) -> None:
        manifest, self._paths = manifest_of(folder), data_files(folder)
        if any(path.parent != folder for path in self._paths):
            cause = "The Parquet files lie in folders of their own, and only a job on Spark reads those."
            raise InputError(cause, Place(name), "Name one of those folders, or translate the job to PySpark.")
        self._files = [ParquetFile(path, f"{name}/{path.name}") for path in self._paths]
        self._is_in_order = manifest.in_order if manifest else ROW not in self._files[0]
        self.header = manifest.header if manifest else self._files[0].header
        self.variables = manifest.variables if manifest else self._shared_variables(name)

    def _shared_variables(self, name: str) -> tuple[Variable, ...]:
        first = self._files[0]
        for path, file in zip(self._paths, self._files, strict=True):
            if _layout(file) != _layout(first):
                cause = f"{path.name} has other columns, or other types, than {self._paths[0].name}."
                raise InputError(cause, Place(name), "Write the files again, with one schema.")
        return tuple(
            replace(each, length=max(file.variable(each.name).length for file in self._files))
            for each in first.variables
            if each.name != ROW
        )

    @property
    def n_rows(self) -> int:
        return sum(file.n_rows for file in self._files)

    def batches(self, names: Sequence[str] | None = None) -> Iterator[Dataset]:
        variables = self.variables if names is None else [self.variable(name) for name in names]
        names = [each.name for each in variables]
        unsorted = (batch for file in self._files for batch in file.batches(names))
        for batch in unsorted if self._is_in_order or not names or not self.n_rows else self._sorted(names):
            yield Dataset(variables, batch.load(names).columns, self.header, batch.n_rows)

    def _sorted(self, names: Sequence[str]) -> Iterator[Dataset]:
        keys = _sort_keys(pq.read_schema(self._paths[0]).empty_table().select([ROW]))
        with closing(Store(0, _SORTING_BYTES)) as store:
            yield from in_order(self._with_keys(names), [(name, False) for name in keys.names], store, _SORTING_BYTES)

    def _with_keys(self, names: Sequence[str]) -> Iterator[Dataset]:
        for path, file in zip(self._paths, self._files, strict=True):
            rows, start = pq.read_table(path, columns=[ROW]), 0
            for batch in file.batches(names):
                yield batch.with_columns(_sort_keys(rows.slice(start, batch.n_rows)))
                start += batch.n_rows


def _layout(file: ParquetFile) -> set[tuple[str, bool, str]]:
    return {(each.key, each.is_text, each.format) for each in file.variables}


def leaves_of(rows: Any) -> list[Any]:
    """The plain columns within an Arrow table's structs. Spark sorts a struct by one after another, null first."""
    while any(pa.types.is_struct(kind) for kind in rows.schema.types):
        rows = rows.flatten()
    return list(rows.columns)


def _sort_keys(rows: Any) -> Dataset:
    """As variables that sort alike. A SAS number cannot hold every long integer, so that takes two."""
    variables, columns = list[Variable](), []
    for leaf in (each.combine_chunks() for each in leaves_of(rows)):
        is_text = pa.types.is_string(leaf.type) or pa.types.is_large_string(leaf.type)
        halves = [pc.shift_right(leaf, 32), pc.bit_wise_and(leaf, 2**32 - 1)] if leaf.type == pa.int64() else [leaf]
        for each in halves:
            variables.append(key := Variable(f"{ROW}{len(variables)}", is_text))
            columns.append(column_of(key, each) if is_text else each.cast(pa.float64()).to_numpy(zero_copy_only=False))
    return Dataset(variables, columns)
