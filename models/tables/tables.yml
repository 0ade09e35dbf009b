version: 2
models:
- name: experience
  description: The deaths and exposure that the table is fitted to and validated on.
- name: reference_rates
  description: The reference, on single ages and in every year that the table covers.
- name: candidates
  description: One row per table that the scorecard compares.
  data_tests:
  - one_row_per:
      arguments:
        columns:
        - method
- name: scenarios
  description: One row per reserve to compare with the chosen one.
  data_tests:
  - one_row_per:
      arguments:
        columns:
        - scenario
        - method
