version: 2

models:
  - name: reference_rates
    description: The reference, on single ages and in every year that the table covers.
