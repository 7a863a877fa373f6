"""A library's member as a folder of Parquet files that any program can read: dates are dates, and rows are in order."""

import os
import shutil
import uuid
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pyarrow.parquet as pq
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from sasport.cluster.dates import in_sas_units
from sasport.cluster.files import PART_BITS, File, read_frame, spark_schema
from sasport.cluster.tables import SORTED_ROWS, Table, as_parted
from sasport.cluster.workers import run_tasks
from sasport.data import temporal
from sasport.data.manifest import PARQUET, ROW, Manifest, Part, data_files
from sasport.data.model import Source
from sasport.data.parquet import array_of, schema_of, write_arrays

Kinds = Mapping[str, temporal.Kind]


def link(old: str | Path, new: str | Path) -> None:
    try:
        os.link(old, new)
    except OSError:  # across file systems, and on those that have no links
        shutil.copyfile(old, new)


def write_folder(table: Table, folder: Path, kinds: Kinds | None = None) -> Manifest:
    """A file that holds just what the member needs is linked, so to append copies none of the old rows."""
    table = table.ordered() if table.n_rows <= SORTED_ROWS else table
    parts, kinds = table.parts, exact_kinds(table) if kinds is None else kinds
    schema = schema_of(table, kinds)
    if not (table.in_order and table.variables):
        schema = schema.append(pq.read_schema(table.filed().files[0].path).field(ROW))
        parts = table.files
    fitting = [_as_it_is(each, schema) for each in parts]
    copied = partial(_copied, schema, kinds, folder.with_name(f"{folder.name}-parts"))
    copies = iter(run_tasks(copied, [part for part, file in zip(parts, fitting, strict=True) if not file]))
    files = [file or next(copies) for file in fitting]
    folder.mkdir()
    listed, version = {}, uuid.uuid4().hex[:8]  # so that a job which still reads the old files fails
    for at, file in enumerate([each for each in files if each.n_rows] or files[:1]):
        link(file.path, folder / (name := f"part-{at:06}-{version}{PARQUET}"))
        listed[name] = Part(file.n_rows, file.path.stat().st_size, file.has_special_missing)
    manifest = Manifest(table.variables, replace(table.header, name=""), table.order, table.in_order, listed)
    manifest.write(folder)
    return manifest


def exact_kinds(table: Table, wanted: Kinds | None = None) -> Kinds:
    """Those columns that can be stored as dates and timestamps. A time of day stays a number, as Spark has none."""
    by_format = {x.name: kind for x in table.variables if (kind := temporal.kind_of(x)) and kind != "time"}
    kinds = by_format if wanted is None else wanted

    def obstacles(part: Source) -> dict[str, str]:
        found = ((x, temporal.obstacle(batch[x], kinds[x])) for batch in part.batches(list(kinds)) for x in kinds)
        return {name: obstacle for name, obstacle in found if obstacle}

    parts = [each for each in table.parts if not (isinstance(each, File) and each.holds_as(kinds))] if kinds else []
    met = {name: each for found in run_tasks(obstacles, parts) for name, each in found.items()}
    for name, obstacle in met.items():
        temporal.warn_of_obstacle(name, f"Parquet {kinds[name]}", obstacle)
    return {name: kind for name, kind in kinds.items() if name not in met}


def _as_it_is(part: Source, schema: Any) -> File | None:
    if not isinstance(part, File) or list(part.origins.values()) != part.names:
        return None
    own = pq.read_schema(part.path)
    return part if (own.names, own.types) == (schema.names, schema.types) else None


def _copied(schema: Any, kinds: Kinds, folder: Path, part: Source) -> File:
    folder.mkdir(parents=True, exist_ok=True)
    file = File(folder / f"{uuid.uuid4().hex}{PARQUET}", part.variables, 0)
    rows = pq.read_table(part.path, columns=[ROW])[ROW] if isinstance(part, File) and ROW in schema.names else None

    def batches() -> Iterator[Sequence[Any]]:
        for batch in part.batches():
            arrays = [array_of(batch, each, kinds.get(each.name)) for each in batch.variables]
            yield arrays if rows is None else [*arrays, rows.slice(file.n_rows, batch.n_rows).combine_chunks()]
            file.count(batch)

    write_arrays(batches(), schema, file.path)
    return file


def stored_rows(folder: Path) -> DataFrame:
    """What `write_folder` wrote, in the types that it has there, and with `ROW`."""
    schema = spark_schema(data_files(folder)[0])
    rows = read_frame(schema, [folder])
    if ROW in schema.names:
        return rows
    part = F.substring("_metadata.file_name", len("part-") + 1, 6).cast("long")
    return rows.withColumn(ROW, F.shiftleft(part, PART_BITS) + F.col("_metadata.row_index"))


def read_folder(folder: Path, manifest: Manifest) -> Table:
    """Spark and the executors' Python both read the files where they lie."""
    files = [
        File(folder / name, manifest.variables, each.n_rows, has_special_missing=each.has_special_missing)
        for name, each in manifest.files.items()
    ]
    rows = stored_rows(folder)
    columns = (in_sas_units(rows.schema[each.name]).alias(each.name) for each in manifest.variables)
    return Table(
        manifest.variables,
        manifest.header,
        plan=as_parted(rows.select(*columns, ROW)),
        pieces=files,
        in_order=manifest.in_order,
        has_row=not manifest.in_order,
        order=manifest.order,
    )
