version: 2

models:
  - name: leader_tables
    description: >
      One row per population, sex, age and year of the files that `leaders` names: countries that
      went through the fall in mortality before the reference's.
