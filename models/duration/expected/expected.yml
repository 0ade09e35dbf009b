version: 2

models:
  - name: select_actual_expected
    description: >
      One row per sex, segment and policy year: the deaths beside those that the select reference
      expects, each life on the line of its age at issue.
    columns:
      - {name: duration, description: "Completed years since issue, so the first is 0."}
