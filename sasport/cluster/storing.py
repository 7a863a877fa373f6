"""The start of a job on Spark, and reading and changing the data sets of its libraries."""

import inspect
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from pyspark.sql import DataFrame, SparkSession

from sasport import sas
from sasport.cluster.catalogue import Catalogue
from sasport.cluster.combining import stack
from sasport.cluster.frames import frame_of, from_pandas, prototype, table_of, to_pandas
from sasport.cluster.job import SETTING, check_size, cluster
from sasport.cluster.libraries import SparkFolder
from sasport.cluster.spreading import lasting, spread, table_in
from sasport.cluster.tables import Table, row_bytes
from sasport.data.model import Header, Source, Variable
from sasport.departures import depart
from sasport.errors import InputError
from sasport.jobs.hosted import current, current_session
from sasport.jobs.statements.libname import assign_given_library
from sasport.runtime.access import Keeper
from sasport.runtime.files import JobFiles
from sasport.runtime.libraries import FolderLibrary, FolderState, LibraryOptions
from sasport.sas.job import allow_special_missing, named, requested, require_in_all_or_none, spelt_out
from sasport.syntax.names import DatasetRef


class _OnCluster(Keeper):
    def __init__(self) -> None:
        self.schemas: dict[Path, str] = {}
        self._cluster = cluster()

    def folder_library(
        self, folder: Path, state: FolderState, files: JobFiles, options: LibraryOptions
    ) -> FolderLibrary:
        if folder not in self.schemas:
            return SparkFolder(folder, state, files, options)
        library = Catalogue(folder, state, files, options)
        library.schema = self.schemas[folder]
        return library

    def kept(self, source: Source) -> Source | None:
        return lasting(source)

    def stacked(self, old: Source, new: Source, header: Header) -> Source | None:
        if not (spread(old) or spread(new)):
            return None
        parts = [part for each in (old, new) for part in table_in(each, in_order=True).counted().parts]
        return Table(old.variables, header, pieces=parts)

    def check_held(self, n_rows: int, variables: Sequence[Variable]) -> None:
        what = f"This step cannot be spread over the cluster, and the {n_rows:,} rows that it has made so far"
        check_size(n_rows * row_bytes(variables), what)

    def close(self) -> None:
        self._cluster.close()


def begin(
    spark: SparkSession | None = None,
    *,
    special_missing: bool = False,
    text_lengths: Mapping[str, Mapping[str, int]] | None = None,
) -> None:
    """Makes the running job one on Spark: in that session, or else in the active one. It changes none of its settings.

    `special_missing` says that the code takes care of .A and its kin, which Spark cannot tell apart.
    `text_lengths` has, by member and column in lower case, SAS's lengths for the texts of a table that declares none.
    """
    own, session, keeper = cluster(), current_session(), _OnCluster()
    file = inspect.stack(0)[1].frame.f_globals.get("__file__")
    own.given, own.special_missing, own.text_lengths = spark, special_missing, text_lengths or {}
    own.program = Path(file).resolve().parent if file else None
    session.keeper = keeper
    if special_missing:
        allow_special_missing()
    libraries = dict(session.given_libraries)
    for name, schema in own.spark.conf.getAll.items():
        if (libref := name.removeprefix(f"{SETTING}library.").lower()) != name.lower():
            if not own.spark.catalog.databaseExists(schema):
                raise InputError(f"Spark's catalogue has no schema {schema}, which {name} names.")
            libraries[libref] = folder = session.files.out / "catalogue" / libref
            folder.mkdir(parents=True, exist_ok=True)
            keeper.schemas[folder] = schema
    for libref, folder in libraries.items():
        assign_given_library(session, libref, folder)


def read(name: str, *, keep: Sequence[str] = (), where: str = "", by: Sequence[str] = ()) -> DataFrame:
    """As `sas.read`. The rows of a database pass through the driver, a batch at a time."""
    member, rows = requested(name, keep, where, by)
    table = lasting(rows) or table_in(rows)
    if table.has_special_missing and not cluster().special_missing:
        cure = "Translate the job again, on these data."
        depart("special-missing", f"{name} holds special missing values, which this program does not expect. {cure}")
    current().execution.macros.symbols.set_automatic("sysnobs", str(-1 if member.is_view else table.n_rows))
    deleted = member.descriptor.deleted.count
    return frame_of(table, {"deleted_rows": deleted} if deleted else {})


def read_all(names: Iterable[str], changed: Sequence[str] = ()) -> DataFrame:
    """As `sas.read_all`."""
    frames = [read(name) for listed in names for name in spelt_out(listed)]
    require_in_all_or_none(list(map(prototype, frames)), changed)
    if any(table_of(each).has_special_missing for each in frames):
        return from_pandas(sas.stack(*map(to_pandas, frames)))
    return stack(*frames)


def query(alias: str, sql: str) -> DataFrame:
    """As `sas.query`. Its rows pass through the driver, a batch at a time."""
    return frame_of(table_in(current_session().read(DatasetRef("connection", alias, query=sql))))


def write(frame: DataFrame, name: str) -> None:
    """Stores a frame in one of the job's libraries."""
    ref, table = named(name), table_of(frame)
    if ref.library not in ("", "work") and not ref.options.where:
        table.store_with_dates()
    current().act("DATA", lambda session: session.write(ref, table))
