version: 2

models:
  - name: policy_days
    description: >
      One row per sex, segment, age at issue, policy year, length of that year and calendar year,
      with its whole days observed; and one more for each cause of exit in it.
    data_tests:
      - days_equal_triangles:
          name: policy_years_reconcile_with_triangles
          arguments:
            triangles: ref('lexis_triangles')

  - name: policy_years
    description: >
      One row per sex, segment, age at issue, policy year and calendar year with any exposure. With
      amounts, each count has twins, `_amount` and `_amount_squared`.
    columns:
      - &issue_age {name: issue_age, description: "The age at issue: the file's own, or else completed years."}
      - &duration {name: duration, description: "Completed years since issue, so the first is 0."}
      - &age {name: age, description: "`issue_age + duration`."}
      - &year {name: year, description: The calendar year.}
      - {name: deaths, description: Lives that died in the cell.}
      - &exposure {name: exposure, description: "Central exposure: the days observed, in policy years."}
      - {name: initial_exposure, description: "Central exposure, plus the time from each death to the end of its policy year."}

  - name: decrements
    description: One row per row of `policy_years` and cause of exit.
    columns:
      - {name: cause, description: "The status in small letters; `death`; or `not stated`, for an exit alive with no cause."}
      - *issue_age
      - *duration
      - *age
      - *year
      - {name: exits, description: Lives that left by this cause in the cell.}
      - *exposure
      - {name: initial_exposure, description: "Central exposure, plus the time from each of these exits to the end of its policy year."}
