version: 2

models:
  - name: qxdb_rated_spells
    description: The spells, with their factors. Personal data.
  - name: qxdb_factor_values
    description: Each value of each factor, and the one that stands for it in the fit. Personal data.
  - name: qxdb_factor_cells
    description: Deaths and days by Lexis triangle and the factors' values. Personal data.
  - name: qxdb_scores
    description: The fit of the factors.
  - name: qxdb_multipliers
    description: The cells by the factors' values, each with its multiplier. Personal data.

  - name: rating_factors
    description: "One row per factor, value and fifth age: what it multiplies a life's force of mortality by."
    columns:
      - {name: factor, description: "Its name in study.yml."}
      - {name: value, description: "A category, or a number as text. Empty text is the blank."}
      - {name: number, description: "NULL for a category. Between two numbers the score is linear, and past the ends flat."}
      - {name: multiplier, description: "`exp(score * fading)`. A life's multipliers multiply."}
      - {name: multiplier_lower, description: Its lower confidence limit.}
      - {name: multiplier_upper, description: Its upper confidence limit.}
      - {name: score, description: The logarithm of the multiplier at 65.}
      - {name: fading, description: "The share of every score that counts at this age; linear between the ages."}
      - {name: lives_at_least, description: "About how many lives have a category, rounded down to a power of ten."}

  - name: rated_experience
    description: One row per row of `experience`, with each day of exposure weighted by the life's multiplier.
