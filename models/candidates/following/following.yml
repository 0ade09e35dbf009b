version: 2

models:
  - name: candidate_recipes
    description: One row per key and candidate, with its functions and their options.
