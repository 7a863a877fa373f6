"""Running sasport's own code on the executors, within a job that has the driver's formats, options and functions."""

import copy
import io
import json
import pickle
import re
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
import pyarrow as pa
from pyspark import cloudpickle
from pyspark.sql import Column
from pyspark.sql import functions as F

from sasport import errors
from sasport.cluster.job import check_size, cluster, most_bytes, not_shared
from sasport.data.scratch import PREFIX
from sasport.departures import Departure
from sasport.errors import Caution, InputError, SasportError, SasportWarning
from sasport.jobs.hosted import current, current_session, hosting
from sasport.jobs.job import Execution
from sasport.jobs.runner import Runner
from sasport.jobs.settings import Settings
from sasport.procedures.fcmp.stored import supplied
from sasport.runtime.session import Session
from sasport.syntax.system_options import SystemOptions
from sasport.values.encoding import counts_bytes, session_encoding
from sasport.values.formats import Catalog
from sasport.values.formats.catalog import WORK, catalog_name
from sasport.values.release import Release
from sasport.version import VERSION

Item = TypeVar("Item")
Result = TypeVar("Result")

_OF_THE_SESSION = ("catalog", "store", "log", "ods", "functions", "options")
_GATHERED = "What the step gathers, such as its cells or the values for its percentiles,"
_LOST = re.compile(rf"FileNotFoundException: File file:(\S*/{re.escape(PREFIX)}\S+) does not exist")
_ERROR = re.compile(r'sasport-error (\[".*?Error"\])')


def _of_this_session(name: str) -> Any:
    return getattr(current_session(), name) if name else current_session()


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """A part of the session stands for the same part of the session at the other end."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        session = current_session()
        self._names = {id(getattr(session, name)): name for name in _OF_THE_SESSION} | {id(session): ""}

    def reducer_override(self, value: Any) -> Any:
        if id(value) in self._names:
            return _of_this_session, (self._names[id(value)],)
        return super().reducer_override(value)


@cache
def _folder_of(file: str) -> Path:
    return Path(file).resolve().parent


def packed(value: object) -> bytes:
    """The program's own functions travel whole, since the executors cannot import them."""
    folder = cluster().program
    files = ((module, vars(module).get("__file__")) for module in list(sys.modules.values()) if folder and module)
    own = [module for module, file in files if isinstance(file, str) and _folder_of(file) == folder]
    own = [each for each in own if each.__name__ not in cloudpickle.list_registry_pickle_by_value()]
    file = io.BytesIO()
    try:
        for module in own:
            cloudpickle.register_pickle_by_value(module)
        _Pickler(file).dump(value)
    finally:
        for module in own:
            cloudpickle.unregister_pickle_by_value(module)
    return file.getvalue()


@dataclass
class _Surroundings:
    catalog: Catalog
    options: SystemOptions
    release: Release
    tolerated: Sequence[str]
    functions: bytes
    is_utf8: bool


def _surroundings() -> bytes:
    session = current_session()
    catalog, names = session.catalog, {WORK, "LIBRARY.FORMATS", *map(catalog_name, session.catalog.search)}
    held = {name: catalog.entries(name) for name in sorted(names)}
    whole = replace(catalog, libraries=held, stored=None, _bound={}, _binding=set())
    functions = packed(supplied(session)) if supplied(session) else b""
    tolerated = current().execution.settings.tolerated
    options = copy.copy(session.options)
    return pickle.dumps(_Surroundings(whole, options, session.release, tolerated, functions, counts_bytes()))


@lru_cache(maxsize=2)
def _execution(version: str, surroundings: bytes) -> tuple[Execution, bool]:
    """And whether the session counts bytes."""
    if version != VERSION:
        cause = f"The driver has sasport {version}, and an executor has {VERSION}."
        raise InputError(cause, cure="Install the same version on every machine.")
    given: _Surroundings = pickle.loads(surroundings)
    execution = Execution(Settings(memory=given.options.memsize, tolerated=given.tolerated))
    session = execution.session
    vars(session.catalog).update(vars(given.catalog))
    session.options, session.release = given.options, given.release
    _log_as_warnings(session)
    with _hosting(execution, given.is_utf8):
        supplied(session).update(pickle.loads(given.functions) if given.functions else {})
    return execution, given.is_utf8


def _log_as_warnings(session: Session) -> None:
    vars(session.log).update(
        warning=partial(warnings.warn, category=SasportWarning), caution=partial(warnings.warn, category=Caution)
    )


@contextmanager
def _hosting(execution: Execution, is_utf8: bool) -> Iterator[list[SasportWarning]]:
    """The list gains the warnings and departures, at the end."""
    met: list[SasportWarning] = []
    with (
        warnings.catch_warnings(record=True) as caught,
        session_encoding(is_utf8),
        hosting(execution, Runner(execution.session, execution.macros, False)),
    ):
        warnings.simplefilter("always", SasportWarning)
        yield met
    met += {str(each.message): each.message for each in caught if isinstance(each.message, SasportWarning)}.values()


@contextmanager
def quietly() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "PySpark does not yet fully support pandas")
        yield


def run_tasks(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """What `work` gives for each item, each in a task of its own. Its errors and warnings are raised here."""
    if not items:
        return []
    run = partial(_tasks, VERSION, cluster().mark, _surroundings(), packed(work), packed(list(items)))
    numbers = cluster().spark.range(len(items), numPartitions=len(items))
    with quietly():
        tasks = numbers.mapInArrow(run, "answer binary")
    with acting():
        answers = [pickle.loads(row[0]) for row in tasks.collect()]
    for warning in {str(each): each for _, met, _ in answers for each in met}.values():
        warnings.warn(warning, stacklevel=2)
    if failure := next((failure for *_, failure in answers if failure), None):
        raise failure
    return [pickle.loads(result) for result, *_ in answers]


def _tasks(
    version: str, mark: Path, surroundings: bytes, work: bytes, items: bytes, batches: Iterable[Any]
) -> Iterator[Any]:
    for number in (number for batch in batches for number in batch.column(0).to_pylist()):
        result, failure, met = b"", None, list[SasportWarning]()
        try:
            if not mark.is_file():
                raise not_shared(mark)
            with _hosting(*_execution(version, surroundings)) as met:
                every = pickle.loads(items)
                result = packed(pickle.loads(work)(every[number]))
                if len(result) > most_bytes() / len(every):
                    check_size(len(result) * len(every), _GATHERED)
        except SasportError as error:
            result, failure = b"", error
        yield pa.RecordBatch.from_arrays([pa.array([pickle.dumps((result, met, failure))])], ["answer"])


def applied(helper: Callable[..., Any], kind: str, *arguments: Any) -> Column:
    """A helper of `sasport.sas` as a column of Spark's type `kind`. Some of its arguments are columns."""
    places = [at for at, each in enumerate(arguments) if isinstance(each, Column)]
    surroundings = VERSION, _surroundings()
    work = packed((helper, [None if at in places else each for at, each in enumerate(arguments)]))

    def sas_function(*columns: pd.Series) -> pd.Series:
        return _applied(surroundings, work, dict(zip(places, columns, strict=True)))

    with quietly():
        found: Column = F.pandas_udf(sas_function, kind)(*(arguments[at] for at in places))
    return found


def _applied(surroundings: tuple[str, bytes], work: bytes, columns: dict[int, pd.Series]) -> pd.Series:
    """A column can carry no warning back, so a departure stops the job."""
    try:
        execution, is_utf8 = _execution(*surroundings)
        with _hosting(execution, is_utf8) as met:
            helper, arguments = pickle.loads(work)
            result = helper(*(columns.get(at, each) for at, each in enumerate(arguments)))
        for each in met:
            if isinstance(each, Departure) and each.name not in execution.settings.tolerated:
                raise errors.AssumptionError(str(each), cure=f"To accept that, add --tolerate {each.name}.")
    except SasportError as error:
        raise RuntimeError(_marked(error)) from None
    return result


def _marked(error: SasportError) -> str:
    return f"sasport-error {json.dumps([error.cause, error.cure, type(error).__name__])}"


def failing(error: SasportError) -> Column:
    """A column that stops the job with this error, in a row in which it is worked out."""
    return F.raise_error(F.lit(_marked(error)))


@contextmanager
def acting() -> Iterator[None]:
    """Around an action of Spark's, so that what went wrong on an executor is raised as an error of sasport's own."""
    try:
        yield
    except SasportError:
        raise
    except Exception as error:
        text = str(error)
        if found := _ERROR.search(text):
            cause, cure, kind = json.loads(found[1])
            own = getattr(errors, kind, errors.ProgramError)(cause, cure=cure)
            own.cause = cause
            raise own from None
        if lost := _LOST.search(text):
            raise not_shared(Path(lost[1])) from error
        if "No module named 'sasport'" in text:
            cure = "Install it on every machine, and name that Python in PYSPARK_PYTHON."
            raise InputError("The Python of an executor has no sasport.", cure=cure) from error
        if not type(error).__module__.startswith(("py4j", "pyspark")):
            raise
        lines = [line.strip() for line in text.splitlines() if line.strip() and line[0] not in " \t"]
        causes = [line.removeprefix("Caused by: ") for line in lines if line.startswith(("Caused by: ", ": "))] or lines
        cause = f"Spark failed: {causes[-1].removeprefix(': ')[:500]}"
        raise InputError(cause, cure="Spark's log has more, and so has --debug.") from error
