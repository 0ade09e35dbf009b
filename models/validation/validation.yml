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
