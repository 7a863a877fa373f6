"""SAS libraries: WORK in the store, and folders of SAS7BDAT or Parquet files."""

import math
import os
import re
import time
from abc import ABC, abstractmethod
from collections import ChainMap
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from sasport.data.atomic import atomic_folder, write_text
from sasport.data.manifest import MANIFEST, PARQUET, data_files
from sasport.data.model import Source, Variable
from sasport.data.options import ReadOptions
from sasport.data.provenance import not_ours
from sasport.data.scratch import Scratch
from sasport.errors import InputError, Place, ProgramError, UnsupportedError
from sasport.expressions.nodes import Node
from sasport.runtime import member_files
from sasport.runtime.descriptor import DeletedRows, Descriptor
from sasport.runtime.files import JobFiles
from sasport.runtime.member_files import DESCRIPTOR_SUFFIX, VIEW_SUFFIX, View, version_of
from sasport.runtime.sources import project
from sasport.syntax.names import DatasetRef
from sasport.values import clock

if TYPE_CHECKING:
    from sasport.data.sas.descriptions import Description

SUFFIX, FOLDER_DESCRIPTOR = ".sas7bdat", "_descriptor.json"
_SAS_VIEW, _SAS_INDEX = ".sas7bvew", ".sas7bndx"
_MEMBER_SUFFIXES = (SUFFIX, VIEW_SUFFIX, _SAS_VIEW, PARQUET)
_TICK_NANOSECONDS = 2 * 10**9
_LONGEST_TEXT = 32_767
_PLAIN_TEXT_FORMAT = re.compile(r"(\$(?:CHAR|F)?)(\d+)\.")


class Stored(NamedTuple):
    source: Source
    descriptor: Descriptor = Descriptor()


@dataclass(frozen=True)
class LibraryOptions:
    """Those of LIBNAME. `multiplier` and `extra_bytes` are the CVP engine's; SPD Engine `sorts_for_by`."""

    read_only: bool = False
    encoding: str | None = None
    compress: str | None = None
    repempty: bool = True
    lock_seconds: float = 600
    multiplier: float = 1
    extra_bytes: int = 0
    widens_formats: bool = True
    sorts_for_by: bool = False
    writes_parquet: bool = False


class Library(ABC):
    """Members are named in lower case. `folders` is where it lies, if anywhere."""

    folders: Sequence[Path] = ()
    options = LibraryOptions()
    renames = True  # whether a member that is saved under another name is still the same

    @abstractmethod
    def members(self) -> list[str]:
        """Data sets and views, in name order."""

    @abstractmethod
    def get(self, member: str, encoding: str | None = None) -> Source | None:
        """A data set's rows."""

    def __contains__(self, member: str) -> bool:
        return member in self.members()

    def check_settled(self, member: str) -> None:
        """Stops a step whose result depends on a member, if an earlier run left another version of it."""
        return

    def open(self, member: str, encoding: str | None = None) -> Stored | None:
        source = self.get(member, encoding)
        return None if source is None else Stored(source)

    def protection(self, member: str) -> Descriptor:
        """A descriptor with the member's passwords, for a step that replaces or deletes it unread."""
        return Descriptor()

    def view(self, member: str) -> View | None:
        return None

    def is_view(self, member: str) -> bool:
        return self.view(member) is not None

    def has_generations(self, member: str) -> bool:
        return self.protection(member).most_generations > 0

    def holder(self, member: str) -> "Library":
        """The library in which a member that exists is changed."""
        return self

    def narrowed(self, condition: Node | None) -> "Library":
        """The library for a step that wants only the rows that meet a condition."""
        return self

    def for_name(self, ref: DatasetRef) -> "Library":
        """The library for a name, some of whose options may be the engine's own."""
        if unmet := {"schema", "dbsastype", "dbcondition", "sasdatefmt"} & ref.options.database.keys():
            raise UnsupportedError(f"Data set option {min(unmet).upper()}= outside a database", ref.place)
        return self

    def locked(self, member: str, seconds: float | None = None) -> AbstractContextManager[None]:
        return nullcontext()

    def put(self, member: str, source: Source) -> None:
        """Keeps `source`, which must be a `Dataset` or come from the store."""
        raise ProgramError(f"Write access to member {member.upper()} is denied: its library is read-only.")

    def save(self, member: str, stored: Stored) -> None:
        if stored.descriptor.indexes or stored.descriptor.passwords:
            raise UnsupportedError("An index or a password outside a SAS library")
        self.put(member, stored.source)

    def change(self, member: str, stored: Stored) -> None:
        """Gives a member that exists other rows or attributes, as UPDATE, DELETE and MODIFY do."""
        self.save(member, stored)

    def append(self, member: str, new: Source, whole: Callable[[], Stored]) -> None:
        """Adds rows that have the member's variables: all of them, or none. `whole` gives the old rows and the new."""
        self.change(member, whole())

    def save_view(self, member: str, view: View) -> None:
        raise UnsupportedError("A view outside a SAS library")

    def delete(self, member: str) -> None:
        raise ProgramError(f"Member {member.upper()} cannot be deleted: its library is read-only.")


class NativeLibrary(Library):
    """A library of SAS's own engine, whose data sets have descriptors."""

    @abstractmethod
    def open(self, member: str, encoding: str | None = None) -> Stored | None: ...

    @abstractmethod
    def save(self, member: str, stored: Stored) -> None: ...

    def get(self, member: str, encoding: str | None = None) -> Source | None:
        stored = self.open(member, encoding)
        return stored.source if stored else None

    def put(self, member: str, source: Source) -> None:
        self.save(member, Stored(source))


class WorkLibrary(NativeLibrary):
    def __init__(self) -> None:
        self._members: dict[str, Stored | View] = {}

    def members(self) -> list[str]:
        return sorted(self._members, key=str.upper)

    def __contains__(self, member: str) -> bool:
        return member in self._members

    def open(self, member: str, encoding: str | None = None) -> Stored | None:
        return found if isinstance(found := self._members.get(member), Stored) else None

    def protection(self, member: str) -> Descriptor:
        return stored.descriptor if (stored := self.open(member)) else Descriptor()

    def view(self, member: str) -> View | None:
        return found if isinstance(found := self._members.get(member), View) else None

    def save(self, member: str, stored: Stored) -> None:
        self._members[member] = stored

    def save_view(self, member: str, view: View) -> None:
        self._members[member] = view

    def delete(self, member: str) -> None:
        self._members.pop(member, None)


@dataclass
class FolderState:
    """What a job knows of a folder, shared by all the librefs that point at it. Its writes go to `target`.

    `seen` has the version of each member's target file when the job last read or wrote it. `kept` has the store's copy
    of what it wrote, and `layouts` how that lies in the file. `started` is when the job began, in nanoseconds.
    """

    target: Path
    started: int
    seen: dict[str, object] = field(default_factory=dict)
    kept: dict[str, Stored] = field(default_factory=dict)
    layouts: dict[str, "Description"] = field(default_factory=dict)
    locks: set[str] = field(default_factory=set)


class FolderLibrary(NativeLibrary):
    def __init__(self, folder: Path, state: FolderState, files: JobFiles, options: LibraryOptions) -> None:
        self.folder = folder
        self.folders = [folder]
        self.state = state
        self.files = files
        self.options = options
        self._listed: tuple[object, dict[str, str]] = None, {}

    def _names(self) -> Mapping[str, str]:
        """By lower case, the name of each file that the folder has, or that this run or an earlier one gave it."""
        added = [
            *(path for path in self.files.written if path.parent == self.folder),
            *self.files.outputs.copied_in(self.folder),
        ]
        return ChainMap(self._on_disk(), {path.name.lower(): path.name for path in added})

    def _on_disk(self) -> dict[str, str]:
        """A large folder is not listed for each member. One that has just changed may do so again in the same tick."""
        version = version_of(self.folder) if self.folder.is_dir() else None
        if version is None:
            return {}
        if version != self._listed[0]:
            is_settled = time.time_ns() - version[1] > _TICK_NANOSECONDS
            self._listed = version if is_settled else None, {name.lower(): name for name in os.listdir(self.folder)}  # noqa: PTH208 (it is far quicker)
        return self._listed[1]

    def _original(self, name: str) -> str:
        return str(self.folder / self._names().get(name, name))

    def _may_exist(self, name: str) -> bool:
        try:
            return self.files.current_version(str(self.folder / name)) is not None
        except InputError:  # it is left to a step that needs the file to say what is wrong
            return True

    def _has(self, name: str) -> bool:
        return (spelt := self._names().get(name)) is not None and self._may_exist(spelt)

    def _readable(self, name: str) -> Path | None:
        spelt = self._names().get(name)
        is_there = spelt and self.files.current_version(str(self.folder / spelt))
        return self.files.for_reading(self._original(name)) if is_there else None

    def members(self) -> list[str]:
        found = {
            name.removesuffix(suffix)
            for name, spelt in self._names().items()
            for suffix in _MEMBER_SUFFIXES
            if name.endswith(suffix) and self._may_exist(spelt)
        }
        return sorted(found | self._folder_members(), key=str.upper)

    def _folder_members(self) -> set[str]:
        written = (path.name.lower() for path in self.state.target.glob(f"*{PARQUET}"))
        names = (name.removesuffix(PARQUET) for name in (*self._on_disk(), *written) if name.endswith(PARQUET))
        return set(filter(self._folder_of, names))

    def _folder_of(self, member: str) -> Path | None:
        """Where the job is to see a member that is a folder of Parquet files, if it is one."""
        name = member + PARQUET
        if name not in self._on_disk() and not (self.state.target / name).is_dir():
            return None
        if self._has(member + SUFFIX) or self._has(name):
            return None
        place = Path(self._original(name))
        if manifest := self.files.current_version(str(place / MANIFEST)):
            return manifest.parent
        is_gone = {place, place / MANIFEST} & self.files.deleted or (place / MANIFEST).is_file()
        return place if place.is_dir() and not is_gone else None

    def __contains__(self, member: str) -> bool:
        return any(self._has(member + suffix) for suffix in _MEMBER_SUFFIXES) or bool(self._folder_of(member))

    def check_settled(self, member: str) -> None:
        names = self._names()
        for name in (member + suffix for suffix in _MEMBER_SUFFIXES if member + suffix in names):
            self.files.current_version(str(self.folder / names[name]))
        self._look(member)

    def is_view(self, member: str) -> bool:
        return not self._has(self._file_of(member)) and member in self and not self._folder_of(member)

    def _file_of(self, member: str) -> str:
        """A member keeps its kind of file. A new one is Parquet where the folder holds nothing else."""
        if self._has(member + SUFFIX):
            return member + SUFFIX
        names = [name for name in self._on_disk() if name[0] not in "._"] if not self.options.writes_parquet else []
        is_parquet = self.options.writes_parquet or (bool(names) and all(name.endswith(PARQUET) for name in names))
        return member + (PARQUET if is_parquet or self._has(member + PARQUET) or self._folder_of(member) else SUFFIX)

    def view(self, member: str) -> View | None:
        path = self._readable(member + VIEW_SUFFIX) if self.is_view(member) else None
        return member_files.read_view(path) if path else None

    def _version(self, member: str) -> tuple[int, int] | None:
        target = self._target(self._file_of(member))
        return version_of(target / MANIFEST if target.is_dir() else target)

    def _check_unchanged(self, member: str) -> None:
        if self.state.seen.get(member, version := self._version(member)) != version:
            raise self._changed_meanwhile(member)

    def _look(self, member: str) -> None:
        """Notes the version that the job sees, and forgets its own copy if another job has replaced that."""
        version = self._version(member)
        if self.state.seen.get(member) != version:
            self.state.kept.pop(member, None)
        is_new = version is not None and version[1] > self.state.started
        if not self.files.in_place and is_new and self.state.seen.get(member) != version:
            raise self._changed_meanwhile(member)
        self.state.seen[member] = version

    def _changed_meanwhile(self, member: str) -> InputError:
        cause = f"Another job changed {member.upper()} while this one ran, and its rows would be lost."
        return InputError(cause, Place(str(self.state.target)), "Run this job again.")

    def open(self, member: str, encoding: str | None = None) -> Stored | None:
        from sasport.data.files import open_file

        self._look(member)
        stored = self.state.kept.get(member)
        if not stored and (folder := self._folder_of(member)):
            if (folder / MANIFEST).is_file():
                self.files.for_reading(str(Path(self._original(member + PARQUET)) / MANIFEST))
            source, beside = self._open_folder(member, folder), folder / FOLDER_DESCRIPTOR
            descriptor = member_files.read_descriptor(beside, source, 0) if beside.is_file() else None
            stored = self.state.kept[member] = Stored(source, descriptor or Descriptor())
        if not stored:
            path = self._readable(self._file_of(member)) or self._readable(member + _SAS_VIEW)
            if not path:
                return None
            source = open_file(path, ReadOptions(encoding=encoding or self.options.encoding))
            stored = Stored(source, self._descriptor(member, source))
        source = stored.source
        if (self.options.multiplier, self.options.extra_bytes) == (1, 0):
            return stored
        variables = [_widened(variable, self.options) for variable in source.variables]
        return Stored(project(source, source.names, variables, source.header), stored.descriptor)

    def _open_folder(self, member: str, folder: Path) -> Source:
        from sasport.data.files import open_file

        for path in () if (folder / MANIFEST).is_file() else data_files(folder):
            self.files.for_reading(str(path))
        return open_file(folder)

    def _descriptor(self, member: str, source: Source) -> Descriptor:
        from sasport.data.sas.dataset import DataSetFile
        from sasport.data.sas.descriptor import deleted_rows_of, indexes_of

        has_index_file = self._has(member + _SAS_INDEX)
        if not isinstance(source, DataSetFile):
            return Descriptor(None if has_index_file else ())
        path = self._readable(member + DESCRIPTOR_SUFFIX)
        if ours := path and member_files.read_descriptor(path, source, source.file_header.created):
            return ours
        indexes, count = indexes_of(source), source.layout.n_deleted
        return Descriptor(
            None if has_index_file and not indexes else indexes,
            DeletedRows(count, partial(deleted_rows_of, source)) if count else DeletedRows(),
            compression=source.layout.compression,
        )

    def protection(self, member: str) -> Descriptor:
        with suppress(InputError):  # a file that is damaged, or that an earlier run replaced, may be replaced
            is_described = (folder := self._folder_of(member)) and (folder / FOLDER_DESCRIPTOR).is_file()
            if (is_described or self._has(member + DESCRIPTOR_SUFFIX)) and (stored := self.open(member)):
                return stored.descriptor
        return Descriptor()

    def has_generations(self, member: str) -> bool:
        """SAS's own are known by their files."""
        return any(name.startswith(f"{member}#") for name in self._names())

    def _target(self, name: str) -> Path:
        return Path(self._original(name)) if self.files.in_place else self.state.target / name

    @contextmanager
    def locked(self, member: str, seconds: float | None = None) -> Iterator[None]:
        if re.search(r"[/\\\0]", member):
            raise ProgramError(f"{member} is not a valid SAS name.")
        if member in self.state.locks or self.options.read_only:
            yield
            return
        if not self.files.in_place and self.files.under_out(self._target(member)).parent.resolve() == self.folder:
            cure = "Choose another --out, or pass --in-place."
            raise InputError(f"The job reads {self.folder}, which is also where it would write.", cure=cure)
        with member_files.locked(self.state.target, member, self.options.lock_seconds if seconds is None else seconds):
            self.state.locks.add(member)
            try:
                yield
            finally:
                self.state.locks.remove(member)

    def _claimed(self, name: str) -> Path:
        original, target = Path(self._original(name)), self._target(name)
        self.files.claim(target, original)
        return target

    def _wrote(self, name: str) -> None:
        self.files.written[Path(self._original(name))] = self._target(name)

    def _remove(self, *names: str) -> None:
        for name in filter(self._has, names):
            original = Path(self._original(name))
            self.files.remove(self._target(name), original)
            self.files.written.pop(original, None)
            self.files.deleted.add(original)

    def save(self, member: str, stored: Stored) -> None:
        from sasport.data.sas.header import read_header
        from sasport.data.sas.writer import write_data_set

        if self.options.read_only:
            Library.put(self, member, stored.source)
        data, beside = self._file_of(member), member + DESCRIPTOR_SUFFIX
        with self.locked(member):
            path = self._claimed(data)
            self._check_unchanged(member)
            self.state.kept.pop(member, None)
            if data.endswith(PARQUET):
                self._save_parquet(member, stored, path)
                return
            with atomic_folder(path.parent, about=path) as drafts:
                self.state.layouts[member] = write_data_set(stored.source, drafts / path.name, clock.now())
                with (drafts / path.name).open("rb") as file:
                    text = member_files.descriptor_text(stored.descriptor, read_header(file, data).created)
                if text:
                    (drafts / self._claimed(beside).name).write_text(text, "utf-8")
            self._wrote(data)
            if text:
                self._wrote(beside)
            else:
                self._remove(beside)
            self._remove(member + _SAS_INDEX)
            self.state.seen[member], self.state.kept[member] = version_of(path), stored

    def _save_parquet(self, member: str, stored: Stored, path: Path) -> None:
        from sasport.data.files import write_file

        if stored.descriptor.indexes or stored.descriptor.passwords:
            raise UnsupportedError("An index or a password on a Parquet file")
        if path.is_dir():
            cure = "Translate the job to PySpark, or remove the folder first."
            raise UnsupportedError(f"Replacing the folder {path} with a file", cure=cure)
        path.parent.mkdir(parents=True, exist_ok=True)
        write_file(stored.source, path)
        self._wrote(member + PARQUET)
        self.state.seen[member], self.state.kept[member] = version_of(path), stored

    def append(self, member: str, new: Source, whole: Callable[[], Stored]) -> None:
        """A file that this job wrote grows where it lies. Any other is written anew, once."""
        from sasport.data.sas.appending import append_rows

        with self.locked(member):
            old, stored, path = self.state.kept.get(member), whole(), self._target(member + SUFFIX)
            version = version_of(path)
            if old and version and version == self.state.seen[member] and not self.options.read_only:
                is_like = (old.source.variables, old.source.header.sorted_by) == (
                    new.variables,
                    stored.source.header.sorted_by,
                )
                if is_like and append_rows(
                    self._claimed(member + SUFFIX), self.state.layouts[member], old.source.n_rows, new
                ):
                    later = max(time.time_ns(), version[1] + 1)  # other jobs know a change by the time
                    os.utime(path, ns=(later, later))
                    self.state.seen[member], self.state.kept[member] = version_of(path), stored
                    return
            self.save(member, stored)

    def save_view(self, member: str, view: View) -> None:
        if self.options.read_only:
            raise ProgramError(f"Write access to member {member.upper()} is denied: its library is read-only.")
        with self.locked(member):
            write_text(self._claimed(member + VIEW_SUFFIX), member_files.view_text(view))
            self._wrote(member + VIEW_SUFFIX)

    def delete(self, member: str) -> None:
        if self.options.read_only:
            super().delete(member)
        with self.locked(member):
            if self._folder_of(member):
                self._replace_folder(member, None)
            beside = (member + suffix for suffix in (VIEW_SUFFIX, _SAS_VIEW, DESCRIPTOR_SUFFIX, _SAS_INDEX))
            self._remove(self._file_of(member), *beside)
            # A converted copy stays, but does not take the data set's place.
            if self._has(member + PARQUET) or self._folder_of(member):
                self.files.deleted.add(Path(self._original(member + PARQUET)))
            self.state.seen[member] = None
            self.state.kept.pop(member, None)

    def _replace_folder(self, member: str, draft: Path | None) -> None:
        """With a folder of Parquet files on the same file system, or with nothing. The member must be locked."""
        target, original = self._target(member + PARQUET), Path(self._original(member + PARQUET)) / MANIFEST
        if target.is_file():
            self.files.remove(target, original.parent)
        elif target.is_dir() and not (self.files.in_place or (target / MANIFEST).is_file()):
            raise not_ours(target, f"move {self.files.out} aside")
        self.files.claim(target / MANIFEST, original)
        target.parent.mkdir(parents=True, exist_ok=True)
        with closing(Scratch(target.parent)) as aside:
            if target.is_dir():
                target.rename(aside.path / target.name)
            if draft:
                draft.rename(target)
                self.files.written[original] = target / MANIFEST
            else:
                self.files.remove(target / MANIFEST, original)
                self.files.written.pop(original, None)
                self.files.deleted.add(original)


def _widened(variable: Variable, options: LibraryOptions) -> Variable:
    """As the CVP engine reads it."""

    def wider(length: int) -> int:
        return min(math.ceil(round(length * options.multiplier, 6)) + options.extra_bytes, _LONGEST_TEXT)

    if not variable.is_text:
        return variable
    plain = _PLAIN_TEXT_FORMAT.fullmatch(variable.format) if options.widens_formats else None
    format_ = f"{plain[1]}{wider(int(plain[2]))}." if plain else variable.format
    return replace(variable, length=wider(variable.length), format=format_)
