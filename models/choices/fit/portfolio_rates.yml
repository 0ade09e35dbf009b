version: 2

models:
  - name: portfolio_rates
    description: The rates of the whole portfolio, which each segment starts from.
