"""A data set that is a folder `NAME.parquet` of Parquet files, and the manifest of one that a job on Spark wrote."""

import json
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, NamedTuple

from sasport.data.model import Header, Variable
from sasport.errors import InputError, Place

FORMAT = 2  # the files of format 1 always have `ROW`, and hold dates as SAS's numbers
PARQUET, MANIFEST = ".parquet", "_sasport.json"
ROW = "_sas_row"  # the column by which rows that lie in no order can be put in SAS's


def is_parquet_folder(path: Path) -> bool:
    return path.suffix.lower() == PARQUET and path.is_dir()


def data_files(folder: Path) -> list[Path]:
    """In the order of their names. Like Spark, it passes over names that begin with a dot or an underscore."""
    paths = sorted(
        path
        for path in folder.rglob("*")
        if path.is_file() and not any(part[0] in "._" for part in path.relative_to(folder).parts)
    )
    if not paths:
        raise InputError("The folder holds no Parquet file.", Place(str(folder)))
    return paths


class Part(NamedTuple):
    n_rows: int
    size: int
    has_special_missing: bool


@dataclass(frozen=True)
class Manifest:
    """Unless the `files` and their rows are `in_order`, they have `ROW`. In that order they are sorted by `order`."""

    variables: tuple[Variable, ...]
    header: Header
    order: tuple[tuple[str, bool], ...]
    in_order: bool
    files: dict[str, Part]

    def write(self, folder: Path) -> None:
        (folder / MANIFEST).write_text(json.dumps({"format": FORMAT, **asdict(self)}, indent=1), "utf-8")


def manifest_of(folder: Path) -> Manifest | None:
    if not (path := folder / MANIFEST).is_file():
        return None
    with suppress(ValueError, KeyError, TypeError):
        document = json.loads(path.read_bytes())
        if document["format"] > FORMAT:
            raise InputError(f"This data set has format {document['format']}.", Place(str(path)), "Upgrade sasport.")
        files = {name: Part(*each) for name, each in document["files"].items()}
        sizes = {each.name: each.stat().st_size for each in data_files(folder)}
        if sizes == {name: each.size for name, each in files.items()}:
            header = Header(**document["header"] | {"sorted_by": _keys(document["header"]["sorted_by"])})
            variables = tuple(Variable(**each) for each in document["variables"])
            return Manifest(variables, header, _keys(document["order"]), document["in_order"], files)
    cause = "The Parquet files of this data set are not those that its manifest lists, or that is damaged."
    cure = f"Copy the folder again, or delete {MANIFEST} to read the files as they are."
    raise InputError(cause, Place(str(path)), cure)


def _keys(pairs: list[list[Any]]) -> tuple[tuple[str, bool], ...]:
    return tuple((name, down) for name, down in pairs)
