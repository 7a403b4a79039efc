"""Made-up files that lead a format 1 report into each of its rarer sentences."""

import io

import numpy as np
import pandas as pd

from protocol.definitions.numbers import as_csv, made_up

ARMS = ["0", "low", "mid", "high", "2.5", "spare"]


def varied() -> pd.DataFrame:
    frame, rng, index = made_up(96, 96), np.random.default_rng(1), np.arange(96)
    treated, third, noise = index % 2, index % 3, rng.normal(size=96)
    twins = rng.normal(size=48).round(2).repeat(2)
    return frame.assign(
        dose=np.where(index == 95, "", np.array(ARMS)[index % 6]),
        three=np.array(["usual", "calls", "visits"])[third],
        calls=(third == 1).astype(int),
        visits=(third == 2).astype(int),
        p_usual=0.9,
        p_calls=0.05,
        p_visits=0.05,
        trio=index // 3 + 1,
        ward=np.where(index < 3, 9, index // 24),
        wing=np.where((index > 2) & (index < 8) & (treated == 0), "east", "west"),
        consent=np.where(index > 93, "no", "yes"),
        region=np.where(index == 7, "x", np.array(["North", "south", "north", "East"])[index % 4]),
        stage=np.where(index % 19 == 0, "unknown", np.where(index == 10, "IV", "I")),
        smoker=np.where(index % 5 < 2, "Yes", "No"),
        version=np.where(index % 7 < 3, "1.1", "1.10"),
        before=np.where(index == 30, -99, (frame.age / 2 + noise).round(1)),
        risk=(frame.age / 10 + noise).round(2),
        empty="",
        once=np.where(index == 4, 3.5, np.nan),
        income=(rng.normal(5e4, 9e3, 96)).round(),
        pain=np.where(index % 13 == 5, np.nan, rng.integers(0, 11, 96)),
        status=np.where(index == 9, "", np.where(noise + treated > 0.5, "cured", "ill")),
        tiny=(noise + treated).round(3) * 1e-9,
        huge=(noise + 9 * treated).round(3) * 1e12,
        thousands=(noise * 3e4).round(),
        constant=5,
        exact=3 + 2 * treated,
        sharp=(treated + noise * 1e-6).round(9),
        twins=twins,
        near=twins + 0.392 * treated,
        never=0,
        none="ill",
        rare=(index % 31 == 1).astype(int) + (index == 2),
        common=(index % 31 != 1).astype(int),
        lopsided=np.where(treated, index != 1, index == 0).astype(int),
        skewed=np.where(index == 11, 400, noise.round(2)),
        script=np.array(["東京", "القاهرة", "=1+1", "दिल्ली"])[index // 2 % 4],
        late_y=(frame.y.fillna(30) + noise).round(2),
        years=frame.age,
    )


def _workbook() -> bytes:
    with pd.ExcelWriter(content := io.BytesIO()) as book:
        made_up(24, 1).to_excel(book, sheet_name="Pilot", index=False)
        made_up(24, 2).to_excel(book, sheet_name="Main", index=False, startrow=2)
    return content.getvalue()


def _continental() -> bytes:
    frame = made_up(12, 3).assign(group=["Zürich", "Genève", "1,5"] * 4)
    text = as_csv(frame, sep=";", decimal=",").decode()
    return f"Export\n{text}".rstrip().encode("cp1252")


DATA = {
    "varied.csv": lambda: as_csv(varied()),
    "crowd.csv": lambda: as_csv(made_up(1_010, 4)[["arm", "event"]]),
    "eight.txt": lambda: (
        made_up(8, 24).to_csv(sep="\t", index_label=False, lineterminator="\n").encode()
    ),
    "workbook.xlsx": _workbook,
    "continental.csv": _continental,
}
