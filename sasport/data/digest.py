"""The fingerprint by which a report names a file."""

import hashlib
from pathlib import Path

from sasport.data.manifest import data_files, is_parquet_folder
from sasport.data.text import reading


def sha256(path: Path) -> str:
    """Of a folder of Parquet files, that of the files' own hashes, in their order."""
    if is_parquet_folder(path):
        return hashlib.sha256("".join(map(sha256, data_files(path))).encode()).hexdigest()
    with reading(path), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
