version: 2

models:
  - name: repeated_records
    description: One row per record whose id may have other records. Personal data, never published.

  - name: repeated_periods
    description: >
      One row per repeated record that counts, cut to the study's dates and to the life's first
      death. Personal data, never published.

  - name: merged_records
    description: >
      One row per life of `repeated_periods` and period of days, with no day in two rows. Personal
      data, never published.

  - name: spells
    description: >
      One row per life and period observed in the study, with one segment and one amount. No day of
      a life is in two rows, and none is after its first death. Personal data, never published.
    columns:
      - {name: first_day, description: The first day observed.}
      - {name: last_day, description: The last day observed.}
      - {name: died, description: Whether the life died on the last day.}

  - name: signed_spells
    description: >
      Rows whose sums, each times its `sign`, are those of `spells`. Personal data, never published.

  - name: record_totals
    description: One row, with the deaths and the bounds on days that the records alone imply.

  - name: spell_totals
    description: One row per sex and segment, with the spells' deaths and exposure.
    data_tests:
      - totals_equal_records:
          name: spells_reconcile_with_records
          arguments:
            totals: ref('record_totals')
