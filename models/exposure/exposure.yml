version: 2

models:
  - name: spells
    description: >
      One row per life and unbroken period observed in the study, with overlapping records merged
      and nothing after the life's first death. Personal data, never published.
    data_tests:
      - totals_equal_records:
          name: spells_reconcile_with_records
          arguments:
            records: ref('stg_policies')
            settings: source('raw', 'settings')
    columns:
      - name: first_day
        description: The first day observed.
      - name: last_day
        description: The last day observed.
      - name: died
        description: Whether the life died on the last day.

  - name: lexis_triangles
    description: One row per sex, age, calendar year and year of birth with any exposure.
    data_tests:
      - totals_equal_spells:
          name: triangles_reconcile_with_spells
          arguments: &spells
            spells: ref('spells')
      - one_row_per:
          name: triangles_are_distinct
          arguments:
            columns: [sex, age, year, cohort]
    columns:
      - &age {name: age, description: Completed years.}
      - {name: year, description: The calendar year.}
      - {name: cohort, description: "The year of birth: `year - age`, or one less before the birthday."}
      - &deaths {name: deaths, description: Lives that died in the cell.}
      - &exposure {name: exposure, description: "Central exposure: the days observed, in years."}
      - &initial_exposure
        name: initial_exposure
        description: Central exposure, plus the time from each death to the next birthday.

  - name: lexis_squares
    description: One row per sex, age and calendar year with any exposure. Its `basis` is `period`.
    data_tests:
      - totals_equal_spells:
          name: squares_reconcile_with_spells
          arguments: *spells
    columns:
      - *age
      - {name: year, description: The calendar year.}
      - *deaths
      - *exposure
      - *initial_exposure

  - name: lexis_parallelograms
    description: One row per sex, age and year of birth with any exposure. Its `basis` is `cohort`.
    data_tests:
      - totals_equal_spells:
          name: parallelograms_reconcile_with_spells
          arguments: *spells
    columns:
      - *age
      - {name: year, description: "The year in which the age is reached: the year of birth plus the age."}
      - *deaths
      - *exposure
      - *initial_exposure
