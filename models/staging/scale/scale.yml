version: 2

models:
  - name: improvement_scale
    description: >
      One row per key, age and perhaps year of the files that `scale` names. It has no `sex` if one
      scale serves the whole reference.
    columns:
      - name: improvement
        description: The share by which q falls from the year before; 0.015 is 1.5%.
        data_tests: [not_null]
