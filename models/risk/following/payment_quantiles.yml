version: 2

models:
  - name: payment_quantiles
    description: >
      One row per key and year from the valuation date, with the range of that year's payments. The
      rows whose keys are NULL are for the whole portfolio.
    columns:
      - {name: years_ahead, description: The whole years from the valuation date to this year's start.}
      - {name: year, description: The calendar year in which this year starts.}
      - {name: payments, description: "The payments expected in this year, as in run_off."}
      - {name: lower, description: "The lower limit of their interval, at the study's confidence level."}
      - {name: median, description: They are as likely to be above this as below.}
      - {name: upper, description: The upper limit of their interval.}
      - {name: payments_995, description: They pass this once in 200 times.}
