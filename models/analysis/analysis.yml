version: 2

models:
  - name: qxdb_analysis_categories
    description: One row per factor and value in the records, with its score and its category in `experience_analysis`.

  - name: qxdb_analysis_cells
    description: Deaths and exposure by sex, segment, category of each factor, Lexis triangle, age at issue and policy year.

  - name: experience_analysis
    description: >
      Actual and expected deaths for pivot tables, with one row per sex, segment, age, calendar year,
      band of duration and of amount, and category of each factor. Any sum under any filter is right.
      The columns that end in a table's name have that table's figures. A row can be one person's,
      unless it comes from an export or the mirror under the setting min_lives.
    columns:
      - {name: age, description: Completed years of age on the day observed.}
      - {name: year, description: The calendar year.}
      - {name: duration, description: "Completed years since issue, as text: 0 to 4 singly, then `5 to 9` and `10+`."}
      - {name: amount_band, description: The band of the life's amount. It stops just under its upper figure.}
      - {name: expected_deaths, description: "The deaths that the final table expects, allowing for selection, each life's rating and deaths not yet notified."}
      - {name: expected_deaths_amount, description: "The same, weighted by the amount."}
      - {name: deaths_not_covered, description: "Those of `deaths` for which the table has no rate. Take them off before you divide by `expected_deaths`."}
      - {name: deaths_not_covered_amount, description: "The same, weighted by the amount."}
      - {name: expected_deaths_reference, description: "The deaths that the reference expects, allowing only for deaths not yet notified."}
      - {name: expected_deaths_amount_reference, description: "The same, weighted by the amount."}
      - {name: deaths_not_covered_reference, description: Those of `deaths` for which the reference has no rate.}
      - {name: deaths_not_covered_amount_reference, description: "The same, weighted by the amount."}
