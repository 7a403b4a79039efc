"""Run the real trials, and rewrite the table of docs/against-r.md from them and r-figures.csv."""

import csv
import json
import math
import os
import re
import tempfile
from pathlib import Path

import loop_protocol

EXAMPLES = Path(__file__).parent
PAGE = EXAMPLES.parent / "docs" / "against-r.md"
HEAD = "| Effect | | Ours | R | R call |\n|---|---|--:|--:|---|\n"
KINDS = {"same": "unadjusted", "near": "unadjusted", "adjusted": "adjusted", "other": "otherwise"}
EFFECTS = {
    "radiograph": "Mann-Whitney probability",
    "improved": "risk difference",
    "improved_odds": "odds ratio",
    "month_8": "mean at 8 months, missing at random",
    "month_2": "mean at 2 months, complete cases",
    "death Lev": "hazard ratio, levamisole",
    "death Lev+5FU": "hazard ratio, with fluorouracil",
    "death": "one minus cumulative incidence",
    "days_abstinent": "restricted mean",
    "seizures": "rate ratio",
    "depression": "mean",
    "depression compliers": "mean among compliers",
    "vision_loss": "hazard ratio",
    "matriculated": "risk difference",
}

with (EXAMPLES / "r-figures.csv").open(encoding="utf-8") as file:
    FROM_R = list(csv.DictReader(file))
REAL = list(dict.fromkeys(figure["example"] for figure in FROM_R))


def data_file(folder):
    (found,) = folder.glob("data.*")
    return found


def beside_r(example, run):
    """Each of R's figures, with the scale and our like figure, if there is one."""
    results = json.loads((run / "results.json").read_bytes())["results"]
    for figure in FROM_R:
        if figure["example"] == example:
            outcome, _, part = figure["result"].partition(" ")
            (result,) = (
                each
                for each in results
                if each["outcome"] == outcome and part in ("", "compliers", each["treatment"])
            )
            ours = {
                "adjusted": result["complier_effect"] if part == "compliers" else result,
                "unadjusted": result["unadjusted"],
            }
            yield figure, result["scale"], ours.get(KINDS[figure["kind"]])


def shown(figure, scale):
    if figure is None:
        return ""
    estimate, error = float(figure["estimate"]), float(figure["std_error"])
    value = math.exp(estimate) if scale == "log_ratio" else estimate
    digits = 4 if error < 1 else 2
    return f"{value:.{digits}f} ({error:.{digits}f})".replace("-", "−")


def rows(example, run):
    text, last = f"| **{example}** | | | | |\n", None
    for figure, scale, ours in beside_r(example, run):
        effect = "" if figure["result"] == last else EFFECTS[figure["result"]]
        call, last = figure["call"].replace("|", r"\|"), figure["result"]
        cells = effect, KINDS[figure["kind"]], shown(ours, scale), shown(figure, scale), f"`{call}`"
        text += f"| {' | '.join(cells)} |\n"
    return text


def main():
    table = HEAD
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["LOOP_PROTOCOL_HOME"] = scratch
        for example in REAL:
            folder, out = EXAMPLES / example, Path(scratch, example)
            lock = loop_protocol.lock(folder / "plan.yaml", out / "lock")
            table += rows(example, loop_protocol.run(lock, data_file(folder), out / "run").path)
    before, after = re.split(re.escape(HEAD) + r"(?:\|.*\n)*", PAGE.read_text("utf-8"))
    PAGE.write_text(before + table + after, "utf-8")


if __name__ == "__main__":
    main()
