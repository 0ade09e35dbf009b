version: 2

models:
  - name: qxdb_comparisons
    description: One row per table that the deaths are only compared with, sex, age and year.
