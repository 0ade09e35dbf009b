version: 2

models:
  - name: qxdb_own_changes
    description: What the user's own `mortality_table` does to the rates, beside closing them.
