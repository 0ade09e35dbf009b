"""Time the reserves of a large synthetic portfolio beside its exposure, in one build."""

import argparse
import tempfile
from pathlib import Path

from exposure import build_afresh, model_seconds, new_study, run_qxdb

import qxdb


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=18_200_000, help="10 million in force")
    records = parser.parse_args().records
    with tempfile.TemporaryDirectory() as folder:
        _, study = new_study(Path(folder), records, "--reference", "soa:1577", "soa:1578")
        exposure = build_afresh(study, "+lexis_squares")
        run_qxdb("build", study, "--select", "+mortality_table", "spell_totals")
        reserves = run_qxdb("build", study, "--select", "+reserves", "+run_off", "+model_risk")
        [(lives, tables)] = (
            qxdb.connect(study)
            .sql("select (select sum(lives) from reserves), count(reserve) // 2 from model_risk")
            .fetchall()
        )
        models = sum(model_seconds(study).values())
    print("| Work | qxdb | Beside | Result |\n| --- | --- | --- | --- |")
    print(
        f"| Reserves of {lives:,} lives under {tables} tables | {reserves.seconds:.1f} s, "
        f"{models:.1f} s of it in models | CSV to squares, {exposure.seconds:.1f} s | "
        f"{reserves.seconds / exposure.seconds:.2f} times as long |"
    )


if __name__ == "__main__":
    main()
