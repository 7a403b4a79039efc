"""Check 6: the plan is the one in the registry."""

from collections.abc import Sequence

from loop_protocol.workflow.stored import (
    Stored,
    StoredAudit,
    StoredCommitment,
    StoredLock,
    StoredRun,
)
from loop_protocol.workflow.verify.account import Verification


def check_registered_hash(
    account: Verification, chain: Sequence[str], given: Sequence[str]
) -> None:
    """An amended plan never passes on its parent's hash alone: anyone can amend."""
    name, current = "Registered hash", chain[-1]
    if not given:
        account.add(name, "not_shown", "that this is the plan in the registry (give --plan-hash)")
    elif foreign := [value for value in given if value not in chain]:
        account.add(name, "failed", f"the plan hash is {current}, not {foreign[0]}")
    elif current not in given:
        account.add(
            name,
            "failed",
            f"that is the hash of version {chain.index(given[0]) + 1}, which has been amended. The "
            f"plan in force is {current}; if you accept the amendment, give that hash too",
        )
    else:
        account.add(name, "passed", "the plan has the hash that was given")


def plan_hashes(stored: Stored) -> list[str]:
    """The original's first."""
    if isinstance(stored, StoredAudit | StoredCommitment):
        return [stored.record.plan_hash or "unknown"]
    lock = stored.lock if isinstance(stored, StoredRun) else stored
    assert isinstance(lock, StoredLock)
    return [version.record.plan_hash for version in lock.chain]
