version: 2

models:
  - name: lives_in_force
    description: >
      One row per sex, segment and date of birth, with the lives in force at the end of the
      valuation date and their yearly amounts. Personal data.

  - name: valuation_points
    description: The lives in force, shared among the whole ages and years around their exact ones.

  - name: qxdb_spouse_rates
    description: The table of a spouse of the other sex, by the member's keys.

  - name: qxdb_covered_points
    description: The valuation points, by the table's keys, and whether it can value each.

  - name: qxdb_payments
    description: The payments that are expected at each time, before any interest.

  - name: valued_points
    description: The valuation points, with the value of each one's benefit.

  - name: reserves
    description: One row per key, with the present value of its benefits.
    columns:
      - {name: valuation_date, description: The day at whose end the benefits are valued.}
      - {name: lives, description: The lives in force at the end of the valuation date.}
      - {name: amount, description: "The yearly annuities, and any sums assured, of the lives in force."}
      - {name: amount_is_assumed, description: "True if the study has no amounts, so each life has 1 a year."}
      - {name: lives_not_valued, description: Lives that the table cannot follow to its end.}
      - {name: reserve_of_valued, description: The reserve for the lives that are valued; NULL if none is.}
      - {name: reserve, description: The reserve; NULL if any life is not valued.}
      - {name: prudent_reserve, description: "The reserve on prudent_table, under the setting prudence."}

  - name: payment_duration
    description: One row per key with any payments, and one with NULL keys for the whole portfolio.
    columns:
      - {name: macaulay_duration, description: "The mean years to the payments, weighted by their present values."}
      - {name: modified_duration, description: "The reserve falls by about this many percent if every spot rate rises by a point."}
      - {name: convexity, description: "The reserve's second derivative against that rise, over the reserve."}

  - name: run_off
    description: One row per key and year from the valuation date, for the lives that are valued, if any.
    data_tests:
      - payments_equal_reserves:
          arguments: {reserves: "ref('reserves')", points: "ref('valued_points')"}
    columns:
      - {name: years_ahead, description: The whole years from the valuation date to this year's start.}
      - {name: year, description: The calendar year in which this year starts.}
      - {name: payments, description: "The payments expected in this year, with indexation."}
      - {name: discounted_payments, description: The value of this year's payments at the valuation date.}
      - {name: reserve, description: "The reserve expected at this year's start, before its payments."}
      - {name: lives_not_valued, description: "Lives left out, as the table cannot follow them to its end."}
