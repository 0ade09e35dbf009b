"""actxps's side of policy_years.py, which runs it in the peer's own environment.

Arguments: the census, the study's first and last day, and a file for the totals. It prints the
seconds from the loaded census to a table of surrenders by sex, age at issue and policy year.
"""

import sys
import time

import actxps as xp
import polars as pl

file, start, end, totals = sys.argv[1:]
census = pl.read_csv(file, try_parse_dates=True)
started = time.perf_counter()
exposed = xp.ExposedDF.expose_py(census, end, start_date=start, target_status="Surrender")
surrenders = exposed.group_by("gender", "age", "pol_yr").exp_stats().data
print(time.perf_counter() - started)
sums = surrenders.group_by("gender", "pol_yr").agg(pl.col("n_claims", "exposure").sum())
sums.sort("gender", "pol_yr").write_csv(totals)
