"""Who signed, and when."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

from loop_protocol.report.formatting import moment
from loop_protocol.seal.certificates import Certificate, describe, fingerprint, in_date, is_trusted
from loop_protocol.seal.signatures import Signer
from loop_protocol.seal.timestamps import Timestamp
from loop_protocol.workflow.stored import Stored, StoredLock
from loop_protocol.workflow.verify.account import Status, Verification


@dataclass(frozen=True)
class Trust:
    signers: Sequence[Certificate] = ()
    authorities: Sequence[Certificate] = ()

    def accepts(self, stamp: Timestamp) -> bool:
        authority = stamp.authority
        return is_trusted(authority.certificate, authority.chain, self.authorities, stamp.time)


@dataclass(frozen=True)
class Layer:
    """A sealed folder, with the timestamps of the folders that enclose it."""

    name: str
    stored: Stored
    outer: Sequence[Timestamp]

    def stamps(self, from_seal: int = 0) -> list[Timestamp]:
        return [*(s.timestamp for s in self.stored.seals[from_seal:] if s.timestamp), *self.outer]


def layers(named: Sequence[tuple[str, Stored]]) -> list[Layer]:
    """From folders that are each inside the next."""
    found: list[Layer] = []
    for name, stored in reversed(named):
        found.insert(0, Layer(name, stored, found[0].stamps() if found else ()))
    return found


def check_signers(account: Verification, layer: Layer, trust: Trust) -> None:
    seen = set[str]()
    for index, seal in enumerate(layer.stored.seals):
        if (key := fingerprint(seal.signer.certificate)) not in seen:
            role = "countersigner" if seen else "signer"
            check_signer(account, f"{layer.name} {role}", seal.signer, layer.stamps(index), trust)
            seen.add(key)


def check_signer(
    account: Verification, name: str, signer: Signer, stamps: Sequence[Timestamp], trust: Trust
) -> None:
    certificate, who = signer.certificate, describe(signer.certificate)

    def trusted_at(time: datetime) -> bool:
        return is_trusted(certificate, signer.chain, trust.signers, time)

    now, until = datetime.now(UTC), f"{certificate.not_valid_after:%Y-%m-%d}"
    then = [stamp for stamp in stamps if trusted_at(stamp.time)]
    if not trust.signers:
        account.add(name, "not_shown", f"{who} is not among --trust, and anyone can claim a name")
    elif trusted_at(now):
        account.add(name, "passed", f"{who} is trusted")
    elif any(map(trust.accepts, then)):
        account.add(name, "passed", f"{who} was trusted when timestamped, and has expired since")
    elif then and not trust.authorities:
        detail = f"{who} expired on {until}; give --trust-timestamp to show that it signed before"
        account.add(name, "not_shown", detail)
    elif in_date(certificate, now):
        account.add(name, "failed", f"{who} is not trusted: not among --trust, nor issued by one")
    else:
        detail = f"{who} is out of date (valid until {until}), and no trusted timestamp covers it"
        account.add(name, "failed", detail)


def check_times(account: Verification, found: Sequence[Layer], trust: Trust) -> None:
    if trust.authorities and not found[0].stamps():
        account.add("Timestamp", "failed", "--trust-timestamp was given, but there is no timestamp")
    for layer in found:
        name, own = f"{layer.name} time", [s.timestamp for s in layer.stored.seals if s.timestamp]
        for stamp in own:
            claim = f"{moment(stamp.time)}, by {describe(stamp.authority.certificate)}"
            if not trust.authorities:
                account.add(
                    name, "not_shown", f"timestamped {claim}; give --trust-timestamp to rely on it"
                )
            elif trust.accepts(stamp):
                account.add(name, "passed", f"timestamped {claim}")
            else:
                account.add(
                    name, "failed", f"timestamped {claim}, an authority that is not trusted"
                )
        if not own:
            declared = moment(layer.stored.record.time)
            account.add(
                name, "not_shown", f"{declared} is self-declared; there is no timestamp of its own"
            )
        if isinstance(layer.stored, StoredLock):
            for status, detail in _against_study_dates(layer, layer.stored, trust):
                account.add(f"{layer.name} date", status, detail)


def _against_study_dates(
    layer: Layer, lock: StoredLock, trust: Trust
) -> Iterator[tuple[Status, str]]:
    """The deadline is unblinding; or enrolment, for an original plan that gives no other date."""
    study, amendment, stamps = lock.plan.study, lock.record.amendment, layer.stamps()
    if amendment and amendment.outcomes_seen:
        return
    proven = [stamp.time for stamp in stamps if trust.accepts(stamp)]
    own = [stamp.time for stamp in stamps[: len(stamps) - len(layer.outer)]]
    day = min(proven or own or [lock.record.time]).astimezone(UTC).date()
    dates = {
        "enrolment date": None if amendment else study.enrolment_date,
        "unblinding date": study.unblinding_date,
    }
    deadline = "unblinding date" if study.unblinding_date else "enrolment date"
    if (first := lock.chain[0].plan.study.unblinding_date) != study.unblinding_date:
        dates["original plan's unblinding date"] = first
    for what, date in dates.items():
        if date is None:
            continue
        relation = "before" if day < date else "on" if day == date else "AFTER"
        how = "timestamped" if proven else "said to be locked"
        detail = f"{how} on {day}, {relation} the {what}, {date}"
        if proven and day < date:
            yield "passed", detail
        else:
            yield "failed" if proven and day > date and what == deadline else "noted", detail
