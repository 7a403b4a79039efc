"""Write each example's `data.csv`. Every row is synthetic."""

from pathlib import Path

import numpy as np
import pandas as pd


def pay_for_success(rng, n=900):
    age, convictions = rng.integers(17, 60, n), rng.poisson(3, n)
    chance = rng.choice([0.4, 0.5, 0.6], n)
    offered = rng.random(n) < chance
    risk = 0.25 * convictions - 0.04 * (age - 35) + rng.normal(0, 0.5, n)
    days = np.clip(140 * risk - 45 * offered + rng.normal(0, 120, n), 0, 730)
    employed = rng.normal(0.3 - 0.5 * risk + 0.25 * offered) > 0
    return {
        "person": range(1, n + 1),
        "offer": np.where(offered, "the programme", "usual services"),
        "chance_of_offer": chance,
        "age": age,
        "convictions": convictions,
        "county": rng.choice(["North", "South", "West"], n),
        "risk_score": risk.round(2),
        "custody_days": days.round().astype(int),
        "employed": np.where(rng.random(n) < 0.05, -99, employed),
    }


def three_arms(rng, n=240):
    dose, before = rng.permutation(np.arange(n) % 3), rng.normal(155, 12, n).round()
    after = (150 + 0.6 * (before - 155) - 4 * dose + rng.normal(0, 9, n)).round()
    return {
        "patient": range(1, n + 1),
        "arm": np.array(["placebo", "low dose", "high dose"])[dose],
        "age": rng.integers(40, 80, n),
        "sex": rng.choice(["female", "male"], n),
        "sbp_0": before,
        "sbp_12": np.where(rng.random(n) < 0.04, np.nan, after),
    }


def non_inferiority(rng):
    sizes = [120, 90, 80, 60, 40, 8, 1]
    short = np.concatenate([rng.permutation(np.arange(size) % 2) for size in sizes])
    n = len(short)
    severity = rng.integers(1, 11, n)
    status = np.where(rng.normal(2.6 - 0.3 * severity) > 0, "cured", "failed")
    return {
        "patient": range(1, n + 1),
        "hospital": np.repeat(list("ABCDEFG"), sizes),
        "course": np.where(short, "short", "long"),
        "age": rng.integers(18, 90, n),
        "severity": severity,
        "status": np.where(rng.random(n) < 0.03, "", status),
    }


def schools(rng, pairs=20):
    school = np.repeat(np.arange(2 * pairs), rng.integers(8, 16, 2 * pairs))
    tutored, n = np.concatenate([rng.permutation(2) for _ in range(pairs)])[school], len(school)
    before = 100 + rng.normal(0, 5, pairs)[school // 2] + rng.normal(0, 12, n)
    noise = rng.normal(0, 1.5, 2 * pairs)[school] + rng.normal(0, 8, n)
    return {
        "pupil": range(1, n + 1),
        "pair": school // 2 + 1,
        "school": school + 1,
        "arm": np.where(tutored, "tutors", "usual teaching"),
        "free_meals": rng.choice(["no", "yes"], n, p=[0.7, 0.3]),
        "reading_before": before.round(),
        "reading": (25 + 0.8 * before + 3 * tutored + noise).round(),
    }


STUDIES = {
    "bernoulli-pay-for-success": pay_for_success,
    "complete-three-arms": three_arms,
    "blocked-non-inferiority": non_inferiority,
    "paired-schools": schools,
}

if __name__ == "__main__":
    for folder, make in STUDIES.items():
        rows = pd.DataFrame(make(np.random.default_rng(1)))
        rows.to_csv(Path(__file__).parent / folder / "data.csv", index=False, float_format="%g")
