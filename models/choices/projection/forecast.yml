version: 2

models:
  - name: reference_history
    description: The ages and years of the reference that its forecast is made from.

  - name: forecast_backtest
    description: One row per key, method, origin and later year, with the forecast's errors at ages 60 to 89.
    columns:
      - {name: method, description: "`chosen` is the study's projection, beside `lee_carter` and `random_walk`."}
      - {name: origin, description: The last year that the forecast was given.}
      - {name: forecast_over_actual, description: "Deaths forecast, over those that came. Above 1, annuities were under-reserved."}
      - {name: log_error, description: The mean absolute error in the logarithm of mu.}
      - {name: coverage, description: The share of the ages whose outcome was inside the forecast's interval.}
