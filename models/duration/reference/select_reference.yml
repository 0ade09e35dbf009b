version: 2

models:
  - name: reference_factors
    description: >
      One row per key, age at issue and age in its select years: the select reference's force of
      mortality over its ultimate one.
