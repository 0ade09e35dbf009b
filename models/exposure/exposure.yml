version: 2

models:
  - name: lexis_triangles
    description: One row per sex, segment, age, calendar year and year of birth with any exposure.
      With amounts, each count has twins, `_amount` and `_amount_squared`.
    data_tests:
      - totals_equal_spells:
          name: triangles_reconcile_with_spells
          arguments: &totals
            totals: ref('spell_totals')
      - one_row_per:
          name: triangles_are_distinct
          arguments:
            columns: [age, year, cohort]
            by_keys: true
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
    description: One row per sex, segment, age and calendar year with any exposure. Its `basis` is `period`.
    data_tests:
      - totals_equal_spells:
          name: squares_reconcile_with_spells
          arguments: *totals
    columns:
      - *age
      - {name: year, description: The calendar year.}
      - *deaths
      - *exposure
      - *initial_exposure

  - name: lexis_parallelograms
    description: One row per sex, segment, age and year of birth with any exposure. Its `basis` is `cohort`.
    data_tests:
      - totals_equal_spells:
          name: parallelograms_reconcile_with_spells
          arguments: *totals
    columns:
      - *age
      - {name: year, description: "The year in which the age is reached: the year of birth plus the age."}
      - *deaths
      - *exposure
      - *initial_exposure
