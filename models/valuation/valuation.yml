version: 2

models:
  - name: life_expectancy
    description: >
      One row per key, direction, age and year. There is no row where `mortality_table` ends
      before the year or the cohort does.
    columns:
      - {name: along, description: "`year` holds that year's rates; `cohort` follows the generation."}
      - {name: e_curtate, description: The expected number of whole years still to be lived.}
      - {name: e_complete, description: The expected years still to be lived.}
