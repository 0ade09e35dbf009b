"""Time the reserves of a large synthetic portfolio beside its exposure, then with reversions."""

import argparse
import shutil
import tempfile
from pathlib import Path

import duckdb
from exposure import Run, build_afresh, model_seconds, new_study, run_qxdb

import qxdb

REVERSIONS = """
reversion: 0.6
columns: {spouse_birth_date: spouse_birth_date}
"""


def add_spouses(file: Path) -> None:
    """Four lives in five name one, up to 15 years older or younger. The others' is assumed."""
    draft = file.with_name("with_spouses.csv")
    duckdb.execute(
        """
        copy (
            select *, if(hash(id) % 5 = 0, null, birth_date::date + (
                (hash(id, 1) % 5480)::integer + (hash(id, 2) % 5480)::integer - 5479
            )) as spouse_birth_date
            from read_csv($file, all_varchar = true)
        ) to $draft
        """,
        {"file": str(file), "draft": str(draft)},
    )
    shutil.move(draft, file)


def value(study: Path, beside: str) -> tuple[Run, Run, str]:
    """The exposure's run, the reserves', and the start of a row for them."""
    exposure = build_afresh(study, "+lexis_squares")
    run_qxdb("build", study, "--select", "+mortality_table", "spell_totals")
    selected = "+reserves.sql", "+reserve_basis", "+run_off", "+model_risk"
    reserves = run_qxdb("build", study, "--select", *selected)
    query = "select (select sum(lives) from reserves), count(reserve) // 2 from model_risk"
    with qxdb.connect(study) as connection:
        [(lives, tables)] = connection.sql(query).fetchall()
    models = sum(model_seconds(study).values())
    row = (
        f"| Reserves of {lives:,} lives{beside} under {tables} tables | {reserves.seconds:.1f} s, "
        f"{models:.1f} s of it in models |"
    )
    return exposure, reserves, row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=18_200_000, help="10 million in force")
    records = parser.parse_args().records
    print("| Work | qxdb | Beside | Result |\n| --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as folder:
        file, study = new_study(Path(folder), records, "--reference", "soa:1577", "soa:1578")
        exposure, plain, row = value(study, "")
        ratio = plain.seconds / exposure.seconds
        print(f"{row} CSV to squares, {exposure.seconds:.1f} s | {ratio:.2f} times as long |")

        add_spouses(file)
        with (study / "study.yml").open("a") as settings:
            settings.write(REVERSIONS)
        _, reverting, row = value(study, " with reversions")
        ratio = reverting.seconds / plain.seconds
        print(f"{row} Without, {plain.seconds:.1f} s | {ratio:.2f} times as long |")


if __name__ == "__main__":
    main()
