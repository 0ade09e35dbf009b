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
      - {name: reserve_solvency_ii, description: "The reserve under Solvency II's shock: q 20% lower for annuities, and 15% higher for death benefits."}
