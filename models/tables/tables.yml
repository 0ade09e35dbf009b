version: 2
models:
- name: experience
  description: The deaths and exposure that the table is fitted to and validated on.
- name: reference_rates
  description: The reference, on single ages and in every year that the table covers.
- name: fitted_rates
  description: The portfolio's rates, with their interval, before the table is closed.
- name: mortality_table
  description: 'The final table: mu and q by key, age and year, closed with q = 1.'
  data_tests:
  - closed
- name: candidates
  description: One row per table that the scorecard compares.
  data_tests:
  - one_row_per:
      arguments:
        columns:
        - method
- name: candidate_reference
  description: What the candidates are positioned on.
- name: open_tables
  description: The tables that the scenarios can close.
- name: scenarios
  description: One row per reserve to compare with the chosen one.
  data_tests:
  - one_row_per:
      arguments:
        columns:
        - scenario
        - method
