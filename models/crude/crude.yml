version: 2

models:
  - name: product_limits
    description: >
      One row per sex, segment, basis, age and year with a death, with Kaplan-Meier's survival,
      Greenwood's sum, and the Nelson-Aalen hazard and its variance.
    columns:
      - {name: survival, description: The product of one less deaths over lives at risk., data_tests: [probability]}

  - name: period_weights
    description: >
      One row per sex, segment, age and year with a death, with the period estimator of Guibert &
      Planchet, section 5.

  - name: crude_rates
    description: One row per sex, segment, basis, estimator, age and year, by lives.
    data_tests:
      - one_row_per:
          name: crude_rates_are_distinct
          arguments:
            columns: [basis, estimator, age, year]
            by_keys: true
    columns:
      - {name: basis, description: "`period` for Lexis squares, `cohort` for parallelograms."}
      - name: estimator
        description: >
          `hoem`, `hoem_midpoint`, `hoem_identity`, `binomial`, `kaplan_meier`,
          `harrington_fleming`, and on squares `guibert_planchet`.
      - {name: mu, description: "The constant force of mortality that gives `q`."}
      - {name: q, description: The probability of death., data_tests: [probability]}
      - {name: q_lower, description: "The lower limit of `q`, at the study's confidence level."}
      - {name: q_upper, description: "The upper limit of `q`, at the study's confidence level."}
      - {name: q_std_error, description: "For the product-limit estimators; Greenwood's for Kaplan-Meier."}
      - {name: half_observed, description: The study's first or last day cuts the cell.}
      - {name: few_deaths, description: The cell has fewer deaths than the setting `min_deaths`.}

  - name: estimator_comparison
    description: >
      One row per sex, segment, age and year, with ratios of `q`: period against cohort, and Hoem
      against Kaplan-Meier.
    columns:
      - name: period_hoem_over_cohort_kaplan_meier
        description: Hoem's q on the square, over Kaplan-Meier's on the parallelogram.
      - name: cohort_hoem_over_cohort_kaplan_meier
        description: Hoem's q over Kaplan-Meier's, both on the parallelogram.
      - name: period_hoem_over_period_kaplan_meier
        description: Hoem's q over Kaplan-Meier's, both on the square.
      - name: period_hoem_over_cohort_hoem
        description: Hoem's q on the square, over that on the parallelogram.
