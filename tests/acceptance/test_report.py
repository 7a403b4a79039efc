import html
import math
import re
import subprocess
from datetime import UTC, datetime

import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

import loop_protocol
from loop_protocol.analysis.results import Ratio
from loop_protocol.report import pdf
from loop_protocol.report.document import Document, Heading, Paragraph
from loop_protocol.report.findings import primary_findings, warnings_of
from loop_protocol.report.formatting import fixed, p_figure, ratio
from loop_protocol.report.methods import Methods
from loop_protocol.report.names import Names
from loop_protocol.report.prose.estimator import estimator
from loop_protocol.report.prose.inference import inference
from loop_protocol.workflow.verify.procedure import require_verified
from tests.support.studies import DESIGNS, Study, rows
from tests.support.tools import tool

HOSTILE = '<script>document.title="ran"</script> #panic() $x$ *b* {{7*7}}'
TITLE = "Étude Исследование 随机对照试验"


def pdf_text(path, *options):
    text = subprocess.run(
        [tool("pdftotext"), *options, path, "-"], capture_output=True, text=True, check=True
    )
    return " ".join(text.stdout.split())


def run_of(study, folder):
    plan, data = study.write(folder)
    return loop_protocol.run(loop_protocol.lock(plan, folder / "lock"), data, folder / "run").path


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    frame = rows().assign(
        sex=["=1+1", "\x1b[2J\U0001f642", "b"] * 20,
        **{f"y{n}": lambda f, n=n: f["y"] * 10.0 ** (2 * n - 9) for n in range(12)},
    )
    study = Study(
        frame,
        study={"title": f"{TITLE} {HOSTILE}", "registration": "NCT00000000"},
        design={"labels": {"T": "an_unbroken_name_" * 8}},
        outcomes=[
            {"column": f"y{n}", "type": "continuous", "label": "a long label " * 12, "unit": "$"}
            for n in range(12)
        ],
        subgroups=[{"column": "sex"}],
        imputer="linear",
    )
    return run_of(study, tmp_path_factory.mktemp("awkward"))


@pytest.mark.parametrize(("design", "dropped"), [("blocked", False), ("paired", True)])
def test_a_warning_names_only_the_losses_that_happened(design, dropped):
    study = Study(
        design=DESIGNS[design] | {"incomplete_blocks": "drop"},
        outcomes=[{"column": "y", "type": "continuous", "missing": "complete_case"}],
        imputer="mean",
    ).set("y", 0, None)
    warnings = " ".join(warnings_of(Names(study.plan), study.results()))
    assert "lack an outcome" in warnings
    assert ("were dropped" in warnings) == dropped


def test_html_and_pdf_hold_the_same_content(sealed):
    page = html.unescape((sealed.run / "report.html").read_text())
    printed, run = (
        pdf_text(sealed.run / "report.pdf", "-raw").replace(" ", ""),
        require_verified(sealed.run),
    )
    cells = re.findall(r"<(?:p|td|dd|h2|figcaption|code)\b[^>]*>([^<]+)<", page)
    assert len(cells) > 50
    assert [cell for cell in cells if "".join(cell.lower().split()) not in printed.lower()] == []
    for fact in (
        run.record.plan_hash,
        run.record.data.file_hash,
        run.record.data.table_hash,
        run.record.signer,
    ):
        assert fact in page
    assert f"{run.results.results[0].estimate:.2f} higher" in pdf_text(
        sealed.run / "report.pdf", "-l", "1"
    )


def test_no_participant_appears_in_a_run(tmp_path):
    frame = rows().assign(sex=lambda f: "Person " + f["id"].astype(str))
    run = run_of(Study(frame), tmp_path)
    texts = [
        path.read_text() for path in run.iterdir() if path.suffix in (".html", ".json", ".csv")
    ]
    assert not re.search(
        r"(?<![\w.])700[0-6]\d\b", " ".join([*texts, pdf_text(run / "report.pdf")])
    )


def test_an_unclear_result_is_not_called_no_effect(tmp_path):
    page = (
        run_of(Study(rows().assign(y=lambda f: f.index // 2 % 7)), tmp_path) / "report.html"
    ).read_text()
    assert "was not met" in page
    assert "not evidence that the arms are alike" in page
    assert "no effect" not in page.lower()


def test_text_stays_text_and_no_glyph_loses_a_run(awkward, cli):
    printed = pdf_text(awkward / "report.pdf", "-raw")
    assert "".join(f"{TITLE}{HOSTILE}".split()) in printed.replace(" ", "")
    assert "[U+1F642]" in printed
    assert "'=1+1" in pd.read_csv(awkward / "results.csv")["level"].tolist()
    assert loop_protocol.verify(awkward)
    plan, data = Study().set("x", 0, "\x1b[2J").write(awkward.parent, "-bad")
    assert "`\\x1b[2J`" in cli("validate", plan, "--data", data, code=2).err


def test_every_page_is_numbered_and_carries_the_hash(awkward):
    printed, hashed = (
        pdf_text(awkward / "report.pdf", "-layout"),
        require_verified(awkward).record.plan_hash,
    )
    pages = re.findall(rf"{hashed} Page (\d+) of (\d+)", printed)
    assert [int(page) for page, _ in pages] == list(range(1, int(pages[0][1]) + 1))


def test_the_page_works_in_a_browser_at_both_widths(awkward):
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=tool("chromium"))
        for width in (1280, 360):
            page, requests, errors = (
                browser.new_page(viewport={"width": width, "height": 800}),
                [],
                [],
            )
            page.on("request", lambda request, seen=requests: seen.append(request.url))
            page.on("console", lambda message, seen=errors: seen.append(message.text))
            page.goto(address := (awkward / "report.html").as_uri())
            assert (requests, errors) == ([address], [])
            assert page.inner_text("h1") == f"{TITLE} {HOSTILE}"
            assert page.evaluate("document.documentElement.scrollWidth") <= width
            plots = page.locator("svg[role=img]")
            assert plots.count() == 12 * 4
            assert "Adjusted" in plots.first.get_attribute("aria-label")
            assert plots.first.bounding_box()["width"] > 250


@pytest.mark.parametrize(
    ("design", "imputer", "said", "unsaid"),
    [
        ("bernoulli", "forest", "500 trees", "random drop"),
        ("complete", "linear", "least squares in each arm", "forest"),
        ("blocked", "ensemble", "of the same block", "pair"),
        ("paired", "mean", "without covariates", "random drop"),
    ],
)
def test_the_methods_are_true_to_the_plan(design, imputer, said, unsaid):
    text = estimator(Methods(Study(design=DESIGNS[design], imputer=imputer).plan))
    assert said in text
    assert unsaid not in text


def test_figures_suit_any_scale():
    cases = {
        (1234.567, 1): "1,234.6",
        (-0.0004, 2): "0.00",
        (-1.234e-9, 11): "−1.23e−9",
        (15_990_171, -6): "16,000,000",
    }
    assert {case: fixed(*case) for case in cases} == cases
    assert [p_figure(p, 0.05) for p in (1e-9, 0.0123, 0.04996, 0.456, 1)] == [
        "< 0.001",
        "0.012",
        "0.04996",
        "0.46",
        "> 0.99",
    ]


def test_each_of_several_findings_names_its_margin():
    study = Study(
        outcomes=[
            {"column": "y", "type": "continuous", "better": "higher", "margin": 0.3},
            {"column": "event", "type": "binary", "better": "higher", "margin": 0.01},
        ]
    )
    first, second, _ = primary_findings(Names(study.plan), study.results()).lines
    assert "(non-inferiority within 0.3, higher being better; p" in first
    assert "within 1 percentage point," in second
    assert "For y, the test was of non-inferiority within 0.3" in inference(Methods(study.plan))


def test_a_ratio_beside_a_difference_shows_an_open_limit_as_such():
    assert ratio(Ratio(estimate=2, ci_low=0.5, ci_high=2 * math.exp(30))) == "2.00 (0.50 to ∞)"
    assert ratio(Ratio(estimate=2, ci_low=2 / math.exp(30), ci_high=8)) == "2.00 (0 to 8.00)"


def test_a_latin_document_is_the_same_without_the_font_for_other_scripts(monkeypatch):
    letters = "".join(c for c in map(chr, range(0x3000)) if not pdf._BEYOND_LATIN.search(c))
    blocks = [Heading(letters), Paragraph(letters), Paragraph(letters, "code")]
    document, time = Document("Plan", "Title", "0" * 64, blocks), datetime(2030, 1, 1, tzinfo=UTC)
    monkeypatch.setattr(pdf, "_BEYOND_LATIN", re.compile("(?!)"))
    without = pdf.to_pdf(document, time)
    monkeypatch.setattr(pdf, "_BEYOND_LATIN", re.compile(""))
    assert without == pdf.to_pdf(document, time)
