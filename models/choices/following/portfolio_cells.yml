version: 2

models:
  - name: portfolio_cells
    description: The deaths and exposure of the whole portfolio, by sex.
