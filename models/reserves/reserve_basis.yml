version: 2

models:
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
