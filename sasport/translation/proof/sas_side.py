"""A run of the SAS job that changes nothing, and keeps what each step made."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from sasport.data.manifest import MANIFEST
from sasport.data.model import Source
from sasport.errors import LimitError
from sasport.jobs.macros import JobMacros
from sasport.jobs.settings import Settings
from sasport.runtime.access import Observer
from sasport.runtime.session import Session
from sasport.syntax.names import DatasetRef
from sasport.translation.proof.altering import Alteration, altered, first_lines
from sasport.translation.proof.probes import Key
from sasport.translation.trace import StepRun, Trace, run_traced

_MOST_ALTERED_STEPS = 300
_NOT_INPUTS = ("work", "dictionary", "sashelp")


class Enough(LimitError):
    """Ends a run that has shown all that it can."""


@dataclass
class Event:
    """One run of a step: the `number`th. `put`, `sections` and `files` count what the job had made before it.

    A step that reads no data set brings an input in. Later steps get what is `replaced` in place of what it `made`.
    """

    key: Key
    number: int
    put: int
    sections: int
    files: int
    made: dict[str, Source] = field(default_factory=dict)
    replaced: dict[str, Source] = field(default_factory=dict)
    variables: dict[str, str] = field(default_factory=dict)
    is_done: bool = False


class Side(Observer, ABC):
    """What the two sides have in common: a folder for all that they write, and a record of it."""

    session: Session

    def __init__(self, program: Path, settings: Settings, folder: Path, is_altered: bool) -> None:
        self.is_altered = is_altered
        folders = [settings.current, program.resolve().parent, *settings.allowed, *settings.protected]
        self.settings = replace(
            settings, out=folder, protected=folders, saves=False, in_place=False, copies="ignore", on_start=self.start
        )
        self.put: list[str] = []
        self.stored: dict[str, Source] = {}

    def start(self, session: Session) -> None:
        self.session, session.observer, session.log.on_put = session, self, self.put.append
        assert isinstance(session.macros, JobMacros)
        symbols, set_variable = session.macros.symbols, session.macros.symbols.set

        def watched(name: str, value: str, table: dict[str, str] | None = None) -> None:
            set_variable(name, self.setting(name.strip().lower(), value), table)

        symbols.set = watched  # type: ignore[method-assign]
        if self.is_altered:
            files, find = session.files, session.files.for_reading

            def shortened(name: str) -> Path:
                path = find(name)
                return first_lines(path, files.out) if path in files.read else path

            files.for_reading = shortened  # type: ignore[method-assign]

    @abstractmethod
    def setting(self, name: str, value: str) -> str:
        """Hears of a macro variable's new value, and gives the one to set."""

    def writing(self, ref: DatasetRef, source: Source) -> Source:
        if ref.library != "work":
            self.stored[str(ref)] = source
        return source

    @property
    def files(self) -> dict[str, Path]:
        """By the name that the program gave each, in the order of their writing."""
        files = self.session.files
        written = files.outputs.files.items()
        named = ((original.parent if original.name == MANIFEST else original, real) for real, original in written)
        shown = ((files.shown(original), real) for original, real in named if real.is_file())
        return {name.replace(files.shown(files.out), "OUT"): real for name, real in shown}


class SasSide(Side):
    """With an `alteration`, the inputs are altered: data sets of libraries, and those that `marked` steps bring in.

    `changes` has the old and the new value of some macro variables.
    """

    def __init__(
        self,
        program: Path,
        settings: Settings,
        folder: Path,
        alteration: Alteration | None = None,
        marked: Container[Key] = (),
        changes: Mapping[str, tuple[str, str]] | None = None,
    ) -> None:
        super().__init__(program, settings, folder, alteration is not None)
        self.events: list[Event] = []
        self.inputs: dict[str, Source] = {}
        self.n_inputs = 0
        self._alteration, self._marked, self._changes = alteration, marked, changes or {}
        self._counts = Counter[Key]()
        self._head: object = None
        self.trace: Trace = run_traced(program, self.settings, self._watch)

    def _watch(self, run: StepRun, session: Session, perform: Callable[[], None]) -> None:
        if session.step.procedure == "SQL" and run.statements[-1].keyword in ("proc", "reset"):  # no step of the Python
            perform()
            return
        key = Path(run.place.file).name, run.place.line
        is_new = run.statements[0] is not self._head or session.step.procedure == "SQL"
        if is_new:  # a further RUN group belongs to the step's first
            self._head = run.statements[0]
            self._counts[key] += 1
            sizes = len(self.put), len(session.sections), len(session.files.outputs.files)
            self.events.append(Event(key, self._counts[key], *sizes))
        event = self.events[-1]
        event.is_done = False
        if (self._alteration or self.settings.keep_going) and len(self.events) > _MOST_ALTERED_STEPS:
            session.options.errorabend = True
            raise Enough(f"The run was ended after {_MOST_ALTERED_STEPS} steps.")
        perform()
        event.is_done = True

    def setting(self, name: str, value: str) -> str:
        if self.events and not self.events[-1].is_done:
            self.events[-1].variables[name] = value
            return value
        old, new = self._changes.get(name, (None, ""))
        return new if value == old else value

    def reading(self, ref: DatasetRef, source: Source) -> Source:
        name = str(ref) + ref.query
        if ref.library in _NOT_INPUTS or name in self.stored:
            return source
        if name not in self.inputs:
            self.inputs[name] = self._input(name, source)
        return self.inputs[name] if self._alteration else source

    def writing(self, ref: DatasetRef, source: Source) -> Source:
        if self.events and self.session.step.procedure != "FCMP":  # in Python, functions are no data set
            event, step = self.events[-1], self.session.step
            event.made[str(ref)] = source
            if (
                step.procedure in ("DATA", "IMPORT")
                and not step.read
                and (event.key in self._marked or not self._alteration)
            ):
                source = self._input(str(ref), source)
                if self._alteration:
                    event.replaced[str(ref)] = source
        return super().writing(ref, source)

    def _input(self, name: str, source: Source) -> Source:
        self.n_inputs += 1
        return altered(source, name, self._alteration, self.n_inputs - 1) if self._alteration else source
