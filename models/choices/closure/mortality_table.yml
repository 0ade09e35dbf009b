version: 2

models:
  - name: mortality_table
    description: 'The final table: mu and q by key, age and year, closed with q = 1.'
    data_tests: [closed]
