version: 2

models:
  - name: lives_in_force
    description: >
      One row per sex, segment and date of birth, with the lives in force at the end of the
      valuation date and their yearly amounts. Personal data.

  - name: valuation_points
    description: The lives in force, shared among the whole ages and years around their exact ones.

  - name: valued_points
    description: The valuation points, with the annuity of `mortality_table` at each.

  - name: reserves
    description: One row per key, with the present value of its benefits.
    columns:
      - {name: valuation_date, description: The day at whose end the benefits are valued.}
      - {name: lives, description: The lives in force at the end of the valuation date.}
      - {name: amount, description: "The yearly annuities, and any sums assured, of the lives in force."}
      - {name: amount_is_assumed, description: "True if the study has no amounts, so each life has 1 a year."}
      - {name: lives_not_valued, description: Lives that the table cannot follow to its end.}
      - {name: reserve_of_valued, description: The reserve for the lives that are valued; NULL if none is.}
      - {name: reserve, description: The reserve; NULL if any life is not valued.}

  - name: reserve_basis
    description: >
      The amounts from which the reserve's movement is found, by key, group of lives, age and kind of
      payment. The row of a group whose age is NULL has its number of lives.
    columns:
      - {name: reserve_group, description: "`in_force`; or since an earlier valuation `opening`, `died`, `left`, `new`, `changed_from` or `changed_to`."}
      - {name: reserve_since, description: The date of that earlier valuation.}
      - {name: reserve_years, description: "The amount is due in this many first years; NULL for life."}
      - {name: reserve_on_death, description: "Whether it is paid on death, and not yearly."}
      - {name: reserve_indexation, description: "Its yearly growth; NULL where that is the study's setting."}
      - {name: reserve_alive_at, description: It is certain if the member lives this many years.}
      - {name: reserve_spouse, description: "Whom it reverts to: `none`, `other_sex`, `same_sex` or `assumed`."}
      - {name: reserve_age_gap, description: A named spouse's age less the member's.}
      - {name: reserve_issue_age, description: "The age at issue, of lives that are select."}
      - {name: reserve_duration, description: "The years since issue, of lives that are select."}
      - {name: amount, description: The amount; negative where it takes away the years before a benefit starts.}

  - name: run_off
    description: One row per key and year from the valuation date, for the lives that are valued, if any.
    data_tests:
      - payments_equal_reserves:
          arguments: {reserves: "ref('reserves')"}
    columns:
      - {name: years_ahead, description: The whole years from the valuation date to this year's start.}
      - {name: year, description: The calendar year in which this year starts.}
      - {name: payments, description: "The payments expected in this year, with indexation."}
      - {name: discounted_payments, description: The value of this year's payments at the valuation date.}
      - {name: reserve, description: "The reserve expected at this year's start, before its payments."}
      - {name: lives_not_valued, description: "Lives left out, as the table cannot follow them to its end."}
