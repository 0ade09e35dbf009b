version: 2

models:
  - name: qxdb_revaluation
    description: The factor that brings an amount of each day to the money of the valuation date.
