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

  - name: market_comparison
    description: >
      One row per key, table of compare_with and kind of benefit, for the lives that are valued. The
      rows whose keys are NULL are for the whole portfolio.
    columns:
      - &compared {name: compared_with, description: The name of the table of compare_with.}
      - *benefit
      - {name: reserve, description: The best estimate.}
      - {name: reserve_on_table, description: "The reserve on that table, with no selection or rating."}
      - {name: reserve_gap_share, description: "How far that is above the best estimate, as a share of it."}
      - {name: percentage, description: "The percentage of that table's q that gives the best estimate, as 96; NULL if none from 9 to 1,100 does."}
      - {name: age_shift, description: "The years added to every age that give it instead; NULL if over 20 are needed."}

  - name: market_ratios
    description: One row per key, table of compare_with and age, in the year after the valuation date.
    columns:
      - *compared
      - {name: q_study, description: The q of mortality_table.}
      - {name: q_compared, description: "That table's q, in its nearest year."}
      - {name: ratio, description: The first over the second.}

  - name: qxdb_unisex_mix
    description: The share of men in the unisex table, at the age of its mix.

  - name: unisex_table
    description: >
      One table for both sexes: mu and q by key, age and year. Its share of men changes with age, as
      each generation dies.
    data_tests: [closed]

  - name: unisex_costs
    description: One row per key but the sex, and share of men.
    columns:
      - {name: men_share, description: "The share of men at the age of the mix, which is 65 unless stated."}
      - {name: chosen, description: Whether this is the mix of unisex_table.}
      - {name: annuity, description: "The value of 1 a year for life, bought at that age just after the valuation date."}
      - {name: annuity_gap_share, description: "How far that is above its value on unisex_table, as a share."}
      - {name: reserve, description: The reserve of the lives in force on the unisex table of this mix.}
      - {name: reserve_gap, description: "That less the best estimate, which is by sex."}
      - {name: reserve_gap_share, description: "The gap, as a share of the best estimate."}
