version: 2

models:
  - name: validation
    description: >
      One row per key and statistic of `validate_fit`, for `mortality_table` against `experience`.
      `smr` is actual over expected deaths. No fitted parameter is taken off the degrees of freedom.
    columns:
      - name: statistic
        description: The statistic's name.
        data_tests: [not_null]
      - {name: value, description: Its value.}
      - {name: p_value, description: "Where the statistic is a test."}
      - {name: pooled_value, description: The value on cells pooled until the tests hold.}
      - {name: pooled_p_value, description: The p-value on those groups.}
      - {name: pooled_caution, description: Why the test cannot be trusted even on those; NULL where it can.}
      - {name: rejects, description: "Whether the table fails the test at 1%, on those groups. A test with a caution does not count."}

  - name: residuals
    description: One row per key and cell, age or year, with its deaths beside those that `mortality_table` expects.
    columns:
      - {name: per, description: "`cell`, `age` for the sum over the years, or `year` for the sum over the ages."}

  - name: trends
    description: One row per key, indicator and place of `validate_trends`, for `mortality_table`.

  - name: factor_validation
    description: >
      One row per sex and test: whether `mortality_table` expects the deaths by amounts, over time
      and by each factor. A row with no sex is the whole portfolio's.
    columns:
      - {name: statistic, description: "`amounts`, `trend`, or `by_` and the factor."}
      - {name: value, description: "For `amounts`, actual over expected; for `trend`, the yearly change in its logarithm; otherwise a deviance."}
      - {name: p_value, description: "The chance of so large a gap, if the table were true."}
      - {name: caution, description: Why there is no test; NULL where there is one.}
      - {name: ratio, description: "Actual over expected: for `amounts`, by amounts, and for `trend`, at the study's end."}
      - {name: rejects, description: Whether the table fails the test at 1%.}
