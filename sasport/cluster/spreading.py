"""How a source of rows comes onto the cluster: it lies there already, executors read it, or the driver sends it."""

import copy
import math
from collections.abc import Iterable, Iterator, Sequence

from sasport.cluster.files import File, write_files
from sasport.cluster.job import cluster
from sasport.cluster.tables import PART_ROWS, Table
from sasport.data.model import Dataset, Source
from sasport.data.parquet import ParquetFile
from sasport.data.sas.dataset import DataSetFile
from sasport.data.sas.header import damaged
from sasport.jobs.hosted import current_session
from sasport.modelling.output import batches_or_none
from sasport.procedures.append import Matched
from sasport.runtime.member_files import version_of
from sasport.runtime.sources import Filtered, Projected
from sasport.spark.reading import partition_count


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
    table.as_given = inner.as_given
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
