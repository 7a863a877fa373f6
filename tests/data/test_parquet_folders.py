"""A folder of Parquet files is one data set."""

import json
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import sasport
from sasport.errors import InputError

ROWS = pd.DataFrame({"id": [1.0, 2, 3, 4], "region": ["N", "", "South", "Île"]})


@pytest.fixture
def loans(folder):
    (place := folder / "lake/loans.parquet").mkdir(parents=True)
    for name, rows in (("part-1", ROWS[2:]), ("part-0", ROWS[:2])):
        rows.to_parquet(place / f"{name}.snappy.parquet", index=False)
    (place / "_SUCCESS").touch()
    (place / ".part-0.crc").write_bytes(b"\0")
    return place


def test_the_files_follow_one_another(loans):
    found = sasport.read(loans)
    assert found.to_dict("list") == ROWS.to_dict("list")
    assert found.attrs["lengths"]["region"] == 5


def test_files_that_differ_or_lie_deeper_are_refused(loans):
    ROWS.astype({"id": str}).to_parquet(odd := loans / "part-2.parquet", index=False)
    with pytest.raises(InputError, match=r"part-2\.parquet has other columns, or other types"):
        sasport.read(loans)
    (loans / "month=1").mkdir()
    odd.rename(loans / "month=1/part-2.parquet")
    with pytest.raises(InputError, match="lie in folders of their own"):
        sasport.read(loans)


def test_a_job_reads_it_and_leaves_it_alone(cli, loans):
    Path("job.sas").write_text(
        "libname l 'lake'; data l.loans; set l.loans; id = -id; run; data l.b; set l.loans; run;"
    )
    assert cli("run", "job.sas", "--out", "out").code == 0
    assert sasport.read("out/lib/l/b.parquet")["id"].tolist() == [-1, -2, -3, -4]
    refused = cli("run", "job.sas", "--out", "other", "--in-place")
    assert (refused.code, "Replacing the folder" in refused.err) == (3, True)
    assert sasport.read(loans)["id"].tolist() == [1, 2, 3, 4]


def test_format_1_gives_its_rows_in_the_order_of_their_column(folder):
    """Spark sorts a struct by its fields, null first, and a long integer keeps more digits than a double."""
    (place := folder / "old.parquet").mkdir()
    keys = [{"k0": "b ", "k1": 0}, {"k0": "a ", "k1": 2**60 + 1}, {"k0": "a ", "k1": None}, {"k0": "a ", "k1": 2**60}]
    rows = pa.table({"opened": [4.0, 3, 1, 2], "_sas_row": keys})
    for at in (0, 1):
        pq.write_table(rows.slice(2 * at, 2), place / f"part-0000{at}.parquet")
    manifest = {
        "format": 1,
        "variables": [
            {"name": "opened", "is_text": False, "length": 8, "label": "", "format": "DATE9.", "informat": ""}
        ],
        "header": {"name": "", "label": "Old", "type": "", "sorted_by": []},
        "order": [],
        "in_order": False,
        "row": {},
        "files": {path.name: [2, path.stat().st_size, False] for path in place.iterdir()},
    }
    (place / "_sasport.json").write_text(json.dumps(manifest))
    found = sasport.read(place)
    assert (found["opened"].dt.day.tolist(), list(found), found.attrs["label"]) == ([2, 3, 4, 5], ["opened"], "Old")

    (place / "part-00001.parquet").unlink()
    with pytest.raises(InputError, match="not those that its manifest lists"):
        sasport.read(place)
