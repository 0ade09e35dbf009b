version: 2

models:
  - name: qxdb_legs
    description: The exact amounts from which the reserve's movement is found. Personal data.

  - name: expected_movement
    description: >
      One row per key and year end, for three years: the changes in the reserve that this valuation
      expects by then.
    columns:
      - {name: years_ahead, description: The whole years from the valuation date.}
      - {name: expected_payments, description: "The payments until then, as a negative change."}
      - {name: expected_interest, description: "The interest, if a yield curve stays term for term."}
      - {name: expected_unwinding, description: "The part of it that is at today's forward rates."}
      - {name: expected_survival, description: What more the reserve then needs if nobody has died.}
      - {name: expected_release, description: "The reserves that deaths release, as a negative change."}

  - name: reserve_basis
    description: >
      The amounts in force as model points, by key, age and kind of payment. The row of a group
      whose age is NULL has its number of lives.
    columns:
      - {name: reserve_group, description: "`in_force`; or, for the numbers of lives, since the last earlier valuation `opening`, `died`, `left`, `new`, `changed_from` or `changed_to`."}
      - {name: reserve_since, description: The date of that earlier valuation.}
      - {name: reserve_years, description: "The amount is due in this many first years; NULL for life."}
      - {name: reserve_on_death, description: "Whether it is paid on death, and not yearly."}
      - {name: reserve_indexation, description: "Its yearly growth; NULL where that is the study's setting."}
      - {name: reserve_alive_at, description: It is certain if the member lives this many years.}
      - {name: reserve_spouse, description: "Whom it reverts to: `none`, `other_sex`, `same_sex` or `assumed`."}
      - {name: reserve_age_gap, description: A named spouse's age less the member's.}
      - {name: reserve_issue_age, description: "The age at issue, of lives that are select."}
      - {name: reserve_duration, description: "The years since issue, of lives that are select."}
      - {name: reserve_score, description: "The lives' rating, as a score of `rating_factors`."}
      - {name: amount, description: A multiple of the amount of 10 lives or more; negative where it takes away the years before a benefit starts.}
