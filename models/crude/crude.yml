version: 2

models:
  - name: crude_rates
    description: One row per sex, basis, estimator, age and year, with the rate of that cell alone.
    data_tests:
      - one_row_per:
          name: crude_rates_are_distinct
          arguments:
            columns: [sex, basis, estimator, age, year]
    columns:
      - {name: basis, description: "`period` for Lexis squares, `cohort` for parallelograms."}
      - {name: estimator, description: "`hoem`: deaths over central exposure."}
      - {name: mu, description: "The force of mortality, constant in the cell."}
      - name: q
        description: The probability of death, `1 - exp(-mu)`.
        data_tests: [not_null]
      - {name: q_lower, description: "The lower limit of `q`, at the study's confidence level."}
      - {name: q_upper, description: The upper limit.}
