"""Parquet, a batch at a time. Labels, formats and lengths travel in its metadata, where pandas finds them too."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from sasport.data import frames, temporal
from sasport.data.columns import batch_rows, coded_text, to_arrow
from sasport.data.model import CodedText, Column, Dataset, Source, Variable
from sasport.errors import InputError, Place
from sasport.values.encoding import counts_bytes
from sasport.values.missing import tags_of

FORMAT = 1
_OUR_KEY, _PANDAS_KEY = b"sasport", b"PANDAS_ATTRS"
_ARROW_TYPES = {None: pa.float64(), "date": pa.date32(), "datetime": pa.timestamp("us"), "time": pa.time64("us")}
_READ_BUFFER_BYTES = 1 << 20


def write_parquet(source: Source, path: Path) -> None:
    """The ordinary missing value is null; a special one is a NaN that keeps its tag."""
    kinds = temporal.exact_kinds(source, "Parquet", strict=True)
    batches = ([array_of(batch, each, kinds.get(each.name)) for each in source.variables] for batch in source.batches())
    write_arrays(batches, schema_of(source, kinds), path)


def schema_of(source: Source, kinds: Mapping[str, temporal.Kind]) -> Any:
    fields = [
        (each.name, pa.string() if each.is_text else _ARROW_TYPES[kinds.get(each.name)]) for each in source.variables
    ]
    attributes = frames.attributes_of(source)
    metadata = {_OUR_KEY: json.dumps({"format": FORMAT, **attributes}), _PANDAS_KEY: json.dumps(attributes)}
    return pa.schema(fields, metadata)


def write_arrays(batches: Iterable[Sequence[Any]], schema: Any, path: Path) -> None:
    texts = [field.name for field in schema if field.type == pa.string()]
    with (
        path.open("wb") as file,
        pq.ParquetWriter(file, schema, use_dictionary=texts, write_page_checksum=True) as writer,
    ):
        for arrays in batches:
            writer.write_batch(pa.RecordBatch.from_arrays(arrays, schema=schema))


def is_ours(path: Path) -> bool:
    """Whether sasport wrote it, so that it declares its lengths and may hold special missing values."""
    with suppress(pa.ArrowException, OSError):  # whoever reads it says what is wrong
        return _OUR_KEY in (pq.read_schema(path).metadata or {})
    return False


def array_of(batch: Dataset, variable: Variable, kind: temporal.Kind | None) -> Any:
    if variable.is_text:
        column = batch.column(variable.name)
        texts = to_arrow(column.levels).take(column.codes) if type(column) is CodedText else to_arrow(column)
        return texts.cast(pa.string())
    values = batch[variable.name]
    missing = np.isnan(values)
    if kind:
        moments = temporal.to_numpy(values, kind)
        return pa.array(moments.view(np.int64) if kind == "time" else moments, _ARROW_TYPES[kind], mask=missing)
    missing[missing] = tags_of(values[missing]) == 0
    return pa.array(values, mask=missing)


@dataclass
class _Survey:
    """What only a look at all of a column can tell."""

    width: int = 0
    has_long_integers: bool = False


class ParquetFile(Source):
    def __init__(self, path: Path, name: str) -> None:
        self.path = path.absolute()
        self._name = name
        with self._opened() as file:
            schema, self._n_rows = file.schema_arrow, file.metadata.num_rows
            sizes = (file.metadata.row_group(at).num_rows for at in range(file.num_row_groups))
            self._starts = [*list(accumulate(sizes, initial=0))[:-1], self._n_rows]
            attributes = self._attributes(schema.metadata or {})
            pandas = schema.pandas_metadata or {}
            self._ranges, levels = _index_of(pandas, schema.names, self._n_rows)
            self._periods = _periods_of(pandas)
        names = [name for name in dict.fromkeys([*levels, *schema.names]) if not name.startswith("__index_level")]
        self._types = {name: pa.int64() if name in self._ranges else _value_type(schema, name) for name in names}
        names = [*self._ranges, *schema.names]
        lowered = [name.lower() for name in names]
        if repeated := [name for name in names if lowered.count(name.lower()) > 1][:2]:
            raise InputError(
                f"The columns {' and '.join(repeated)} have the same name, as SAS ignores case.", Place(name)
            )
        self.header = frames.declared_header(attributes)
        surveys = self._surveys()
        self.variables = tuple(
            self._variable(frames.declared_variable(name, attributes), surveys) for name in self._types
        )

    @property
    def n_rows(self) -> int:
        return int(self._n_rows)

    def batches(self, names: Sequence[str] | None = None) -> Iterator[Dataset]:
        return self.batches_of(range(len(self._starts) - 1), names)

    def partitions(self, size: int) -> list[range]:
        """Stretches of its row groups, of about so many rows each."""
        firsts = {start // size: at for at, start in reversed(list(enumerate(self._starts[:-1])))}
        return [range(*ends) for ends in pairwise([*sorted(firsts.values()), len(self._starts) - 1])]

    def batches_of(self, groups: range, names: Sequence[str] | None = None) -> Iterator[Dataset]:
        variables = self.variables if names is None else [self.variable(name) for name in names]
        for variable in variables:
            if not _is_scalar(kind := self._types[variable.name]):
                cause = f"The column {variable.name} holds {kind}, and a SAS variable is either numbers or text."
                raise InputError(cause, Place(self._name), "Flatten or drop that column, or name the ones to read.")
        for n_rows, arrays in self._arrays(groups, [variable.name for variable in variables]):
            with self._errors():
                columns = [column_of(each, arrays[each.name]) for each in variables]
            yield Dataset(variables, columns, self.header, n_rows)

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except (pa.ArrowException, OSError, ValueError, KeyError) as error:
            cause = f"The Parquet file is cut short or damaged ({str(error).strip()[:200]})."
            raise InputError(cause, Place(self._name), "Copy it again from its source, as binary.") from None

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        options = {"pre_buffer": False, "buffer_size": _READ_BUFFER_BYTES, "page_checksum_verification": True}
        # In nanoseconds, which is Arrow's default, Spark's and Hive's 9999-12-31 would wrap round to 1816.
        with self._errors(), pq.ParquetFile(self.path, coerce_int96_timestamp_unit="us", **options) as file:
            yield file

    def _arrays(self, groups: range, names: Sequence[str]) -> Iterator[tuple[int, dict[str, Any]]]:
        """Each batch's size and columns."""
        stored = [name for name in dict.fromkeys(names) if name not in self._ranges]
        with self._opened() as file:
            found, size = self._starts[groups.start], batch_rows(8 * len(names))
            for batch in filter(
                len, file.iter_batches(size, list(groups), stored, use_threads=False) if groups else ()
            ):
                yield batch.num_rows, {name: self._array(batch, name, found) for name in names}
                found += batch.num_rows
            if found != self._starts[groups.stop]:
                raise ValueError(f"it holds {found:,} rows, and says {self._starts[groups.stop]:,}")

    def _array(self, batch: Any, name: str, start: int) -> Any:
        if name in self._ranges:
            part = self._ranges[name][start : start + batch.num_rows]
            return pa.array(np.arange(part.start, part.stop, part.step))
        array = batch[name].cast(self._types[name])
        return _period_starts(array, self._periods[name]) if name in self._periods else array

    def _attributes(self, metadata: dict[bytes, bytes]) -> dict[str, Any]:
        document = json.loads(metadata.get(_OUR_KEY) or metadata.get(_PANDAS_KEY) or "{}")
        if _OUR_KEY in metadata and isinstance(document, dict) and document.get("format") != FORMAT:
            raise InputError("A newer sasport wrote this file's metadata.", Place(self._name), "Upgrade sasport.")
        return document if isinstance(document, dict) else {}

    def _surveys(self) -> dict[str, _Survey]:
        surveys = {name: _Survey() for name, kind in self._types.items() if _is_text(kind) or _may_be_long(kind)}
        surveys = {name: survey for name, survey in surveys.items() if name not in self._periods}
        for _, arrays in self._arrays(range(len(self._starts) - 1), list(surveys)) if surveys else ():
            with self._errors():
                for name, survey in surveys.items():
                    _look(arrays[name], survey)
        return surveys

    def _variable(self, declared: Variable, surveys: dict[str, _Survey]) -> Variable:
        kind, survey = self._types[declared.name], surveys.get(declared.name, _Survey())
        if survey.has_long_integers:
            frames.warn_of_long_integers(declared.name)
        if survey.has_long_integers or _is_text(kind) or not _is_scalar(kind):
            return frames.typed(declared, True, survey.width)
        if declared.name in self._periods:
            return frames.typed(declared, False, kind=frames.period_kind(self._periods[declared.name]))
        if pa.types.is_timestamp(kind):
            return frames.typed(declared, False, kind=frames.timestamp_kind(declared))
        if pa.types.is_date(kind):
            return frames.typed(declared, False, kind="date")
        is_time = pa.types.is_time(kind) or pa.types.is_duration(kind)
        return frames.typed(declared, False, kind="time" if is_time else None)


def _index_of(pandas: dict[str, Any], stored: Sequence[str], n_rows: int) -> tuple[dict[str, range], list[str]]:
    """pandas keeps an evenly spaced index in its metadata alone. Returns such ranges, and the index's names."""
    ranges, names = {}, []
    for level in pandas.get("index_columns", ()):
        if isinstance(level, str):
            names += [level] * (level in stored)
        elif level.get("name") is not None and (name := str(level["name"])) not in stored:
            counted = range(level["start"], level["stop"], level["step"])
            if len(counted) == n_rows:  # else another program has changed the rows and kept the metadata
                ranges[name] = counted
                names.append(name)
    return ranges, names


def _periods_of(pandas: dict[str, Any]) -> dict[str, str]:
    """The frequency of each column of periods, which pandas stores as their counts from 1970."""
    types = {column.get("field_name"): str(column.get("numpy_type")) for column in pandas.get("columns", ())}
    return {name: kind[7:-1] for name, kind in types.items() if kind.startswith("period[")}


def _period_starts(ordinals: Any, frequency: str) -> Any:
    import pandas as pd

    counts = ordinals.fill_null(pd.NaT.value).to_numpy()
    return pa.array(pd.PeriodIndex.from_ordinals(counts, freq=frequency).to_timestamp())


def column_of(variable: Variable, array: Any) -> Column:
    """A variable's values from an Arrow array."""
    kind = array.type
    if variable.is_text:
        return _coded(array)
    if pa.types.is_time(kind):
        array = array.cast(pa.time64("ns")).view(pa.duration("ns"))
    if pa.types.is_temporal(kind):
        return temporal.from_numpy(_moments(array), temporal.kind_of(variable) or "time")
    if pa.types.is_decimal(kind):
        array = array.cast(pa.string())  # Arrow's own conversion can miss the nearest double
    return frames.finite(variable.name, array.cast(pa.float64()).to_numpy(zero_copy_only=False))


def _value_type(schema: Any, name: str) -> Any:
    kind = schema.types[schema.names.index(name)]
    return kind.value_type if pa.types.is_dictionary(kind) else getattr(kind, "storage_type", kind)


def _is_scalar(kind: Any) -> bool:
    return bool(_is_text(kind) or pa.types.is_primitive(kind) or pa.types.is_decimal(kind) or pa.types.is_null(kind))


def _is_text(kind: Any) -> bool:
    return kind in (pa.string(), pa.large_string(), pa.string_view(), pa.binary(), pa.large_binary())


def _may_be_long(kind: Any) -> bool:
    return bool(kind in (pa.int64(), pa.uint64()) or pa.types.is_decimal(kind))


def has_long_integers(array: Any) -> bool:
    """Whether it holds an integer or a decimal past 2**53, which as a SAS number could equal its neighbour."""
    ends = pc.min_max(array).as_py().values() if _may_be_long(array.type) else ()
    return any(abs(value or 0) >= frames.EXACT_INTEGERS for value in ends)


def _look(array: Any, survey: _Survey) -> None:
    if not _is_text(array.type):
        survey.has_long_integers |= has_long_integers(array)
        array = pa.array([pc.min(array), pc.max(array)], array.type)
    size = pc.binary_length if counts_bytes() else pc.utf8_length
    survey.width = max(survey.width, pc.max(size(array.cast(pa.large_string()))).as_py() or 0)


def _moments(array: Any) -> Any:
    """A time with a zone is taken as the clock showed it there."""
    is_zoned = pa.types.is_timestamp(array.type) and array.type.tz
    return (pc.local_timestamp(array) if is_zoned else array).to_numpy(zero_copy_only=False)


def _coded(array: Any) -> CodedText:
    encoded = array.cast(pa.large_string()).dictionary_encode(null_encoding="encode")
    return coded_text(encoded.indices.to_numpy(), (text or "" for text in encoded.dictionary.to_pylist()))
