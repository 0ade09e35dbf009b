version: 2

models:
  - name: reference_table
    description: >
      One row per key, age and year of the national or reference table, as it was read. `mu` comes
      from its q, else its mu, else its deaths over its exposure. Columns that it lacks are NULL.
    columns:
      - name: age
        description: Completed years; the first age of a group.
        data_tests: [not_null]
