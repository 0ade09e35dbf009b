version: 2

models:
  - name: select_factors
    description: >
      One row per key, age at issue and age in its select years. Where there is no row, the factor
      is 1.
    columns:
      - &issue_age {name: issue_age, description: The age at issue.}
      - {name: factor, description: The force of mortality over the ultimate one.}

  - name: select_table
    description: >
      One row per key, age at issue, age and year. Each line runs through its select years, and then
      the ultimate rates of `mortality_table` to the last age.
    columns:
      - *issue_age
      - name: q
        data_tests: [probability]
