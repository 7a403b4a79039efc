"""A run that 06dfde1 sealed on a file that it misread."""

from pathlib import Path

from loop_protocol.seal.bundle import read_bundle, under
from loop_protocol.seal.writing import write_folder

RUN = Path(__file__).with_name("misread-06dfde1.zip")
DATA = "id,arm,x,y\n" + "".join(f'{n},{"CT"[n % 2]},{n}.5,"1,{100 + n * n}"\n' for n in range(8))


def test_verify_names_the_correction_and_the_lock_runs_again(cli, tmp_path):
    (tmp_path / "data.csv").write_bytes(DATA.encode())
    cli("verify", RUN)
    failed = cli("verify", RUN, "--data", "data.csv", code=1).text
    assert "misread the run's own file: It took the decimal mark of `y` from other" in failed
    write_folder(tmp_path / "lock", under(read_bundle(RUN).files, "lock"))
    cli("run", "lock", "data.csv", "--out", "again")
    assert "was read as 1.234" in (tmp_path / "again/report.html").read_text("utf-8")
    assert "1.234" not in (tmp_path / "again/results.json").read_text("utf-8")
