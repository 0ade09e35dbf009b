version: 2

models:
  - name: experience_cells
    description: One row per key, age and year, with the deaths and exposure as they were read.
