version: 2

models:
  - name: candidate_tables
    description: One row per key, method, age and year, with each candidate's closed table.

  - name: candidate_fits
    description: One row per key and method, with the candidate's measures of fit or its failure.

  - name: held_out_tables
    description: Each candidate's rates in the last years, when it is fitted without them.

  - name: candidate_validation
    description: One row per key, method, sample and statistic of `validate_fit`.
    columns:
      - {name: sample, description: "`in_sample`, or `held_out` for the last years, which the fit was not shown."}
      - {name: pooled_value, description: The value on cells pooled until the tests hold.}
      - {name: pooled_p_value, description: The p-value on those groups.}
      - {name: pooled_caution, description: Why the test cannot be trusted even on those; NULL where it can.}
      - {name: rejects, description: "Whether the table fails the test at 1%, on those groups. A test with a caution does not count."}

  - name: candidate_residuals
    description: The rows of `residuals`, for each candidate.
    columns:
      - {name: per, description: "`cell`, `age` for the sum over the years, or `year` for the sum over the ages."}

  - name: candidate_trends
    description: The rows of `trends`, for each candidate.

  - name: qxdb_drawn_payments
    description: The risk in each table's rates, and the payments on each of its draws.

  - name: estimation_risk
    description: >
      One row per key, method, quantity, age and year, with its spread when the candidate is refitted
      on Poisson deaths. The reference is taken as known.

  - name: candidate_scores
    description: One row per key and method, with the figures that the scorecard ranks on.

  - name: scorecard
    description: One row per key and candidate method, ranked on fit, years held out, trends and precision.
    columns:
      - {name: rank, description: "1 is the best. NULL if the candidate cannot be fitted."}
      - {name: chosen, description: Whether its rates are those of `mortality_table`.}
      - {name: why, description: "The reasons for its rank, in words."}
      - {name: mean_rank, description: The mean of the four ranks that follow.}
      - {name: fit_rank, description: By `aic`.}
      - {name: held_out_rank, description: By `held_out_deviance`.}
      - {name: trend_rank, description: By `trend_findings`.}
      - {name: precision_rank, description: By `relative_dispersion`.}
      - {name: aic_gap, description: Its AIC less the least of this key's.}
      - {name: edf, description: The effective number of parameters fitted.}
      - {name: aic, description: The deviance plus twice `edf`.}
      - {name: actual_over_expected, description: Actual over expected deaths.}
      - {name: rejected_by, description: "The reliable tests that it fails at 1%, on pooled cells."}
      - {name: held_out_deviance, description: "The deviance in the last years, when fitted without them."}
      - {name: held_out_actual_over_expected, description: Actual over expected deaths in those years.}
      - {name: held_out_rejected_by, description: The tests that it fails at 0.1% in those years.}
      - {name: trend_findings, description: The kinds of finding that it has in `candidate_trends`.}
      - {name: relative_error, description: "The mean relative half-width of the band on each age's deaths, where it is under 1."}
      - {name: relative_dispersion, description: "That of the period life expectancy, averaged over ages 50 to 85 and all years."}
      - {name: warnings, description: What its methods warned of.}
      - {name: failure, description: Why it cannot be fitted; NULL if it can.}
      - {name: fit, description: The function that positions or graduates it.}
      - {name: fit_options, description: "That function's options, as JSON."}
      - {name: closure, description: The function that closes it.}
      - {name: closure_options, description: "That function's options, as JSON."}
