"""The documents of results that were never sealed."""

import re
from datetime import UTC, datetime

from loop_protocol.report.html import to_html
from loop_protocol.report.plan_document import plan_document
from loop_protocol.report.provenance import RunFacts, Version
from loop_protocol.report.run_document import run_document
from loop_protocol.report.tidy import results_csv
from tests.support.forging import own_identity


def assert_reported(plan, results):
    """A report that cannot be written would come to light only years after the lock."""
    now, signer, digest = datetime.now(UTC), own_identity().certificate, "0" * 64
    facts = RunFacts(now, signer, {}, "data.csv", digest, (), {}, {}, (), {})
    report = run_document(results, [Version(plan, digest, now, signer, None, False)], facts)
    pages = to_html(report) + to_html(plan_document(plan, digest))
    assert b"Primary finding" in pages
    assert not re.search(rb"\b(nan|inf)\b", pages + results_csv(results))
