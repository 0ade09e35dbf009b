version: 2

models:
  - name: qxdb_margin
    description: The margin that gives the reserve the confidence that `prudence` states.

  - name: prudent_table
    description: >
      The prudent table: mu and q by key, age and year. It is lighter than mortality_table for
      annuities, and heavier for death benefits.
    data_tests: [closed]
    columns:
      - &benefit {name: reserve_benefit, description: "The kind of benefit: annuity, with any reversion, or death."}

  - name: prudent_reserves
    description: One row per key and kind of benefit, for the lives that are valued.
    columns:
      - *benefit
      - {name: margin, description: "The share of each q that is taken off for annuities, or added for death benefits."}
      - {name: reserve, description: The best estimate.}
      - {name: prudent_reserve, description: "The reserve on the prudent table, or reserve_floor if that is more."}
      - {name: margin_cost, description: The prudent reserve less the best estimate.}
      - {name: margin_cost_share, description: "That cost, as a share of the best estimate."}
      - {name: reserve_floor, description: "The reserve on the table of no_weaker_than, with no selection or rating."}
