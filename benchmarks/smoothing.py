"""Time graduation and positioning beside R's gnm and mgcv, in one run."""

import tempfile
from pathlib import Path

import numpy as np
from peer import check_deviance, in_r, national, report, seconds

KEYS = 1000


def main() -> None:
    connection, file = national(__doc__)
    yardstick = in_r("lee_carter", file)
    whittaker = seconds(connection, "graduate_whittaker('national')")
    report("Whittaker by age and year, with REML", whittaker, "`gnm`", yardstick)

    # Synthetic portfolios, of 45 ages by 15 years, whose ratio to the nation varies with age.
    connection.execute("""
        create table reference as select age, year, deaths / exposure as mu from national
        where age between 50 and 94 and year > (select max(year) - 15 from national) order by all
    """)
    table = connection.table("reference").fetchnumpy()
    mean = 2000 * table["mu"] * np.exp(0.2 * np.sin(table["age"] / 7))
    drawn = {
        "plan": np.arange(KEYS).repeat(len(mean)),
        "age": np.tile(table["age"], KEYS),
        "year": np.tile(table["year"], KEYS),
        "deaths": np.random.default_rng(0).poisson(np.tile(mean, KEYS)),
    }
    connection.register("drawn", drawn)
    connection.execute("create table plans as select *, 2000 as exposure from drawn")
    brass = seconds(connection, "position_brass('plans', 'reference')")
    report(f"{KEYS:,} keys through `position_brass`", brass, "`gnm`", yardstick)

    connection.execute("create table one as from plans where plan = 0")
    with tempfile.TemporaryDirectory() as folder:
        joined = Path(folder) / "one.csv"
        query = "select *, mu as reference from one join reference using (age, year)"
        connection.sql(query).write_csv(str(joined))
        mgcv = in_r("additive", joined)
    call = "position_gam('one', 'reference')"
    check_deviance(connection, call, mgcv, above=0.005)
    report("`position_gam`, one key", seconds(connection, call), "`mgcv::gam`", mgcv)


if __name__ == "__main__":
    main()
