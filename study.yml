# The repository is itself a study: `dbt build` here builds a synthetic portfolio.
format: 1
policies:
  - demo:annuitants
reference:
  - soa:1577
  - soa:1578
start: 2010-01-01
end: 2023-12-31
fit: {method: position_adaptive, trend: true}
closure: {method: close_denuit_goderniaux, rising_from: 55}
