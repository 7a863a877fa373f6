"""A folder library on a cluster, whose members of Parquet the executors read and write."""

import os
import shutil
from collections.abc import Callable
from pathlib import Path

from sasport.cluster.adopting import of_folder, with_known_lengths
from sasport.cluster.job import SETTING, cluster
from sasport.cluster.parquet import link, read_folder, write_folder
from sasport.cluster.spreading import table_in
from sasport.data.manifest import PARQUET, manifest_of
from sasport.data.model import Source
from sasport.data.parquet import ParquetFile, is_ours
from sasport.errors import InputError
from sasport.runtime import member_files
from sasport.runtime.libraries import FOLDER_DESCRIPTOR, FolderLibrary, Library, Stored


class SparkFolder(FolderLibrary):
    def open(self, member: str, encoding: str | None = None) -> Stored | None:
        stored = super().open(member, encoding)
        if stored and isinstance(stored.source, ParquetFile) and not is_ours(stored.source.path):
            stored = self.state.kept[member] = stored._replace(source=with_known_lengths(stored.source, member))
        return stored

    def _open_folder(self, member: str, folder: Path) -> Source:
        if folder.parent == self.state.target and os.access(folder.parent, os.W_OK):
            # Spark reads late, by when the job may have replaced the member.
            folder = Path(shutil.copytree(folder, cluster().new_folder(folder.parent), copy_function=link))
        manifest = manifest_of(folder)
        return read_folder(folder, manifest) if manifest else of_folder(folder, member)

    def _file_of(self, member: str) -> str:
        kind = cluster().setting("format").lower()
        if kind not in ("", "parquet", "sas7bdat"):
            raise InputError(f"{SETTING}format must be parquet or sas7bdat, not {kind!r}.")
        return f"{member}.{kind}" if kind and member not in self else super()._file_of(member)

    def _takes_folder(self, member: str) -> bool:
        return self._file_of(member).endswith(PARQUET) and not self._has(member + PARQUET)

    def save(self, member: str, stored: Stored) -> None:
        if self.options.read_only or not self._takes_folder(member):
            super().save(member, stored)
            return
        with self.locked(member):
            self._check_unchanged(member)
            write_folder(table_in(stored.source), draft := cluster().new_folder(self.state.target))
            if text := member_files.descriptor_text(stored.descriptor, 0):
                (draft / FOLDER_DESCRIPTOR).write_text(text, "utf-8")
            self._replace_folder(member, draft)
            self.state.seen[member] = self._version(member)
            self.state.kept.pop(member, None)

    def append(self, member: str, new: Source, whole: Callable[[], Stored]) -> None:
        if self._takes_folder(member):
            Library.append(self, member, new, whole)
        else:
            super().append(member, new, whole)
