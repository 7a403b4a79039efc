"""`allocate`, as an analyst uses it."""

import hashlib
import json
import os

import pandas as pd
import pytest

import loop_protocol
from loop_protocol.errors import LoopProtocolError, VerificationError
from loop_protocol.workflow.allocate import allocate, read_allocation
from tests.support.studies import Study

SECRET_SIZES = {"type": "permuted_blocks", "strata": ["site"]}


@pytest.fixture(scope="module")
def lock(tmp_path_factory):
    folder = tmp_path_factory.mktemp("allocating")
    plan, _ = Study(format=2, design=SECRET_SIZES, imputer={"type": "linear"}).write(folder)
    return loop_protocol.lock(plan, folder / "lock").path


def test_the_commitment_is_all_that_is_public(lock, cli, tmp_path):
    asked = (
        "allocate",
        lock,
        "--size",
        40,
        "--levels",
        "site=North, South",
        "--block-sizes",
        "4,6",
    )
    made = json.loads(cli(*asked, "--out", "a", "--redcap-codes", "arm=C:0,T:1", "--json").out)
    secret = (tmp_path / "a/secret.json").read_bytes()
    record = json.loads((tmp_path / "a/commitment/commitment.json").read_text())
    assert record["commitment"] == made["commitment"] == hashlib.sha256(secret).hexdigest()
    assert "has names for `site`, and" in made["warnings"][-1]
    assert record.keys() == {"format", "time", "signer", "software", "plan_hash", "commitment"}
    assert os.name == "nt" or (tmp_path / "a/secret.json").stat().st_mode & 0o077 == 0
    cli("verify", "a/commitment")

    table, redcap = (pd.read_csv(tmp_path / "a" / f"{n}.csv") for n in ("allocation", "redcap"))
    assert list(table) == ["allocation_number", "site", "arm"]
    assert table.site.value_counts().to_dict() == {"North": 40, "South": 40}
    assert list(redcap.redcap_randomization_group) == list(table.arm.map({"C": 0, "T": 1}))
    assert list(redcap.site) == list(table.site)
    cli(*asked, "--out", "b")
    assert list(pd.read_csv(tmp_path / "b/allocation.csv").arm) != list(table.arm)
    assert "already exists" in cli(*asked, "--out", "a", code=2).err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--block-sizes 4", "either --size"),
        ("--block-sizes 3 --size 8", "planned ratio"),
        ("--block-sizes four --size 8", "whole numbers"),
        ("--block-sizes 4 --size 8 --levels site", "COLUMN=LIST"),
        ("--block-sizes 4 --size 8 --levels site=A --redcap-codes arm=C:1,T:1", "code of its own"),
        ("--block-sizes 4 --units absent.csv", "absent.csv: cannot be read"),
    ],
)
def test_bad_options_write_nothing(lock, cli, tmp_path, options, message):
    assert message in cli("allocate", lock, "--out", "a", *options.split(), code=2).err
    assert not list(tmp_path.iterdir())


def test_an_edited_list_is_not_taken(lock, tmp_path):
    made = allocate(lock, tmp_path / "a", size=8, levels={"site": ["A"]}, block_sizes=[4, 6])
    assert read_allocation(made.path)[1].digest == made.commitment
    table = made.path / "allocation.csv"
    table.write_bytes(table.read_bytes().replace(b",C\n", b",T\n", 1))
    with pytest.raises(VerificationError, match="not the list that was drawn"):
        read_allocation(made.path)
    for part in ("commitment", "allocation.csv", "secret.json"):
        with pytest.raises(LoopProtocolError, match="folder that `allocate` wrote"):
            read_allocation(made.path / part)


def test_listed_units_are_put_in_strata_that_the_plan_computes(cli, tmp_path):
    regions = {"column": "site", "recode": {"far": ["North", "West"], "near": ["South"]}}
    design = {"type": "blocked", "blocks": ["region"]}
    study = Study(format=2, design=design, data={"variables": {"region": regions}}, imputer="mean")
    cli("lock", study.write(tmp_path)[0], "--out", "lock")
    study.rows[["id", "site"]].to_csv(tmp_path / "units.csv", index=False)
    cli("allocate", "lock", "--units", "units.csv", "--out", "a")
    listed = pd.read_csv(tmp_path / "a/allocation.csv")
    assert pd.crosstab(listed.region, listed.arm).to_numpy().tolist() == [[20, 20], [10, 10]]
    study.rows["arm"] = study.rows.id.map(listed.set_index("id").arm)
    cli("run", "lock", study.write(tmp_path)[1], "--allocation", "a", "--out", "run")
    assert "There is no departure" in (tmp_path / "run/report.html").read_text()
