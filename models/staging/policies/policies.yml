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
      - name: __policy_id
        description: Where `id` is a person's, the policy's own.
      - name: __amount_date
        description: >
          From snapshots, where a record is one policy from the day after a snapshot to the next:
          the day of the snapshot whose values it has. Such a record has a `__cause` only if it is
          the policy's last. If it is observed on no day, its exit is the day before its entry.
      - name: __in_force_from
        description: From snapshots, the first day at whose end the record is in force.
      - name: __in_force_until
        description: From snapshots, the last such day; NULL if nothing ends it.
      - name: __is_first
        description: From snapshots, whether the life starts with this record.
      - name: __shares_id
        description: From snapshots, whether the id has several policies or lives, whose records may overlap.
