version: 2

models:
  - name: ultimate_experience
    description: One row per row of `experience`, with each day of exposure weighted by its select factor.
