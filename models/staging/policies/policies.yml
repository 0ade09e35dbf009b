version: 2

models:
  - name: stg_policies
    description: >
      One row per usable record of the policy files, with the study's segments and `amount` if it
      has them, and `file_number` if there are several files. Columns that start with `__` are
      optional ones, such as `__issue_date` and the exit's `__cause`. Personal data, never published.
    columns:
      - name: id
        description: With the sex and the date of birth, it identifies a life.
      - name: sex
        description: F or M.
      - name: birth_date
        description: The date of birth.
      - name: entry_date
        description: The first day observed.
      - name: exit_date
        description: The last day observed; NULL while in force.
      - name: died
        description: Whether the exit is a death.
