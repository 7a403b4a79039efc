"""Layout 1, as the release 06dfde1 had it. Never edit it."""

import json
from dataclasses import replace
from datetime import datetime

from asn1crypto import x509

from loop_protocol.legacy.folder import Folder

from .analysis_results import Results
from .plan_models import Plan
from .report_document import Document
from .report_html import to_html
from .report_pdf import to_pdf
from .report_plan_document import plan_document
from .report_provenance import RunFacts, Version
from .report_run_document import run_document
from .seal_signatures import Signer
from .seal_timestamps import Timestamp
from .strict import with_tuples

TYPESETTERS = ("typst 0.15.0", "typst 0.15.2")


def compose(folder: Folder) -> Document:
    if "run.json" not in folder.files:
        *earlier, own = _versions(folder)
        own = replace(own, timestamp=None, countersigners=())
        return plan_document(own.plan, own.plan_hash, [*earlier, own])
    record, versions = (json.loads(folder.files["run.json"]), _versions(folder.inner))
    earlier = {int(number): why for number, why in record["earlier_failures"].items()}
    for number in range(1, len(versions)):
        if stored := folder.files.get(f"results-version-{number}.json"):
            earlier[number] = Results.model_validate(json.loads(stored))
    facts = RunFacts(
        datetime.fromisoformat(record["time"]),
        x509.Certificate.load(folder.seals[0].signer),
        record["software"],
        **{key: value for key, value in record["data"].items() if key != "table_hash"},
        earlier=earlier,
    )
    results = Results.model_validate(json.loads(folder.files["results.json"]))
    return run_document(results, versions, facts)


def _versions(lock: Folder) -> list[Version]:
    record = json.loads(lock.files["lock.json"])
    amendment = record["amendment"] or {"reason": None, "outcomes_seen": False}
    author, *others = map(x509.Certificate.load, dict.fromkeys((s.signer for s in lock.seals)))
    stamps = (
        Timestamp(seal.time, Signer(x509.Certificate.load(seal.authority), ()), None)
        for seal in lock.seals
        if seal.time
    )
    own = Version(
        Plan.model_validate(with_tuples(json.loads(lock.files["plan.json"]))),
        record["plan_hash"],
        datetime.fromisoformat(record["time"]),
        author,
        amendment["reason"],
        amendment["outcomes_seen"],
        next(stamps, None),
        others,
    )
    return [*(_versions(lock.inner) if lock.inner else ()), own]
