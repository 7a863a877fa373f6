"""What a job knows of its cluster: the Spark session, and the folder in which its steps' results lie."""

import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from sasport.data.scratch import Scratch
from sasport.errors import InputError, LimitError
from sasport.jobs.hosted import current_session

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

SETTING = "spark.sasport."

# Each of these is set by whatever has chosen a cluster already: spark-submit, Spark Connect, or the user.
_CHOSEN_BY = ("PYSPARK_GATEWAY_PORT", "SPARK_REMOTE", "PYSPARK_SUBMIT_ARGS", "SPARK_CONF_DIR")
_ON_THIS_MACHINE = {
    "spark.master": "local[*]",
    "spark.driver.host": "127.0.0.1",
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.log.level": "OFF",
    "spark.python.sql.dataFrameDebugging.enabled": "false",
    "spark.sql.shuffle.partitions": str(2 * (os.cpu_count() or 1)),
    "spark.ui.enabled": "false",
    "spark.ui.showConsoleProgress": "false",
}


def spark_session(local: Mapping[str, str] | None = None) -> "SparkSession":
    """The active session, or that which the launcher has arranged; else a new one on this machine, with `local`."""
    try:
        from pyspark.errors import PySparkRuntimeError
        from pyspark.sql import SparkSession
    except ImportError:
        raise InputError("pyspark is not installed.", cure="Install sasport[spark].") from None
    with suppress(PySparkRuntimeError):
        return SparkSession.active()  # also one that another thread has started
    is_chosen = any(name in os.environ for name in _CHOSEN_BY)
    if not is_chosen:
        os.environ.setdefault("SPARK_LOCAL_IP", "127.0.0.1")
        os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
    try:
        return SparkSession.builder.config(map={} if is_chosen else {**_ON_THIS_MACHINE, **(local or {})}).getOrCreate()
    except PySparkRuntimeError as error:
        raise InputError(f"Spark could not be started: {error}", cure="It needs Java 17 or later.") from None


@dataclass
class Cluster:
    """`program` is the folder of the job's own modules. The rest is as `cluster.begin` was given it."""

    given: "SparkSession | None" = None
    program: Path | None = None
    special_missing: bool = False
    text_lengths: Mapping[str, Mapping[str, int]] = field(default_factory=dict)
    _folders: dict[Path, Scratch] = field(default_factory=dict)
    _numbers: Iterator[int] = field(default_factory=count)

    @cached_property
    def spark(self) -> "SparkSession":
        return self.given or spark_session()

    def setting(self, name: str) -> str:
        return self.spark.conf.get(SETTING + name, "") or ""

    @cached_property
    def partitions(self) -> int:
        """How many every data set is to have; 0 leaves that to its size."""
        text = self.setting("partitions") or "0"
        if not text.isdecimal():
            raise InputError(f"{SETTING}partitions must be a whole number, not {text!r}.")
        return int(text)

    @cached_property
    def _work(self) -> Path:
        return Path(self.setting("work") or current_session().files.out).absolute()

    def new_folder(self, parent: Path | None = None) -> Path:
        """The name for one, which goes when the job ends. Every executor must see it."""
        parent = parent or self._work
        if parent not in self._folders:
            parent.mkdir(parents=True, exist_ok=True)
            self._folders[parent] = Scratch(parent)
        return self._folders[parent].path / str(next(self._numbers))

    @cached_property
    def mark(self) -> Path:
        """A file by which an executor knows that it sees the job's folders."""
        (path := self.new_folder()).touch()
        return path

    def close(self) -> None:
        while self._folders:
            self._folders.popitem()[1].close()


def cluster() -> Cluster:
    return current_session().kept(Cluster)


def not_shared(path: Path) -> InputError:
    cure = f"Put --out, or {SETTING}work, on a file system that every machine has under the same path."
    return InputError(f"The driver and the executors do not all see the folder {path.parent}.", cure=cure)


def most_bytes() -> int:
    """What may come to the driver at once, or be held by one executor's task."""
    return int(current_session().options.memsize) // 8


def check_size(size: float, what: str) -> None:
    if size > most_bytes():
        cause = (
            f"{what} would take {size / 2**20:,.1f} MB in one place, and the limit is {most_bytes() / 2**20:,.1f} MB."
        )
        raise LimitError(
            cause, cure="Give it fewer rows or columns, or raise --memory, of which the limit is an eighth."
        )
