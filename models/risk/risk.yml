version: 2

models:
  - name: death_sensitivities
    description: The factor on the force of mortality from a death more or fewer at the oldest ages.

  - name: scenario_tables
    description: One closed table for each row of `scenarios`.

  - name: qxdb_scenario_cells
    description: The rows of `scenario_tables` that the lives in force can reach.

  - name: qxdb_scenario_payments
    description: The payments under each scenario, before any interest, and its oldest rates.

  - name: model_risk
    description: One row per key, method and scenario, for the lives that the chosen table can value.
    columns:
      - &method {name: method, description: "The closure; `chosen` is `mortality_table` itself."}
      - &scenario {name: scenario, description: "The change to the assumptions, from `scenarios`; `base` is none."}
      - {name: reserve, description: "The reserve; NULL where the method cannot be fitted, or cannot value those lives."}
      - {name: reserve_gap, description: The reserve less that under the chosen table.}
      - {name: reserve_gap_share, description: "The gap, as a share of the chosen reserve."}
      - {name: lives_not_valued, description: "Lives left out, as the chosen table cannot follow them to its end."}

  - name: old_age_rates
    description: One row per key, method, scenario and fifth generation, with q at 100, 110 and 120.
    columns:
      - *method
      - *scenario
      - {name: cohort, description: The generation's year of birth.}
      - {name: q_100, description: The probability of death at age 100.}
      - {name: q_110, description: The probability of death at age 110.}
      - {name: q_120, description: The probability of death at age 120.}
