version: 2

models:
  - name: banded_policy_years
    description: The rows of `policy_years`, split by band of amount where the records have amounts.

  - name: relativities
    description: >
      One row per reference, factor and category: actual over expected deaths, and the category's
      effect with the other factors held equal, from a Poisson regression.
    columns:
      - {name: reference, description: "What the deaths are expected by: `reference`, the final `table`, or one of `compare_with`."}
      - {name: factor, description: "Sex, a segment, amount, duration or age; `all` for the whole portfolio."}
      - {name: category, description: "The factor's value, or its band. A band of amounts stops just under its upper figure."}
      - {name: place, description: "The row's number, which puts the categories in order."}
      - {name: is_base, description: Whether it is the factor's category with the most deaths.}
      - {name: actual, description: "Deaths, or their amount, in the cells that have a rate."}
      - {name: expected, description: The deaths that the reference expects there.}
      - {name: ratio, description: "Actual over expected, whatever the other factors."}
      - {name: ratio_lower, description: Its lower confidence limit.}
      - {name: ratio_upper, description: Its upper confidence limit.}
      - {name: one_way, description: "That ratio, over the base category's."}
      - {name: relativity, description: "Mortality over the base category's, with the other factors held equal. For `all`, the multiple of the reference in every base category."}
      - {name: relativity_lower, description: Its lower confidence limit.}
      - {name: relativity_upper, description: Its upper confidence limit.}
      - {name: p_value, description: Of the test that the factor adds nothing to the others.}
      - {name: deaths_not_covered, description: "Deaths left out, for want of a rate."}
      - {name: lives_at_least, description: A lower bound on the number of lives in the category.}
