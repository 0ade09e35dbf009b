version: 2

models:
  - name: fitted_rates
    description: The portfolio's rates, with their interval, before the table is closed.
