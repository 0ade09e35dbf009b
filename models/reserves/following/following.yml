version: 2

models:
  - name: qxdb_path_payments
    description: The payments on each random future of mortality, before any interest.

  - name: reserve_paths
    description: One row per key and random future of mortality, with the reserve on it.

  - name: reserve_risk
    description: One row per key and part of the risk in the run-off. NULL keys are the whole portfolio.
    columns:
      - {name: reserve_part, description: "`level`: the error in the fit. `trend`: future improvement. `chance`: when these lives die. `all`: the three together."}
      - {name: reserve, description: The reserve for the lives that the table can value.}
      - {name: std_error, description: "The standard deviation of the payments' present value from that part; NULL where it is not measured."}
      - {name: lower, description: The lower end of the interval.}
      - {name: upper, description: The upper end of the interval.}
      - {name: reserve_995, description: "The 99.5% quantile, over the whole run-off. It is not a one-year figure."}
      - {name: reserve_solvency_ii, description: "The reserve plus the capital of Solvency II's standard formula: q 20% lower for annuities and 15% higher for death benefits, correlated at -0.25."}

  - name: qxdb_revised_tables
    description: The ways in which one more year of deaths, the nation's and the portfolio's, could move the table.

  - name: one_year_risk
    description: One row per key and part of the risk over the next year. NULL keys are the whole portfolio.
    columns:
      - {name: reserve_part, description: "`forecast`: the reference revised for the nation's next year. `table`: the refit to the portfolio's. `deaths`: that year's deaths themselves. `all`: the three together."}
      - {name: reserve, description: The reserve for the lives that the table can value.}
      - {name: std_error, description: "The standard deviation of the move, as a present value; NULL where a table could not be refitted."}
      - {name: capital, description: The rise that is passed once in 200 years.}
      - {name: standard_formula, description: "The capital that Solvency II's standard formula asks for longevity and mortality."}
