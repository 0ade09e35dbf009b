version: 2

models:
  - name: monitoring
    description: One row per sex, segment, weighting and period, with the deaths against a signed table. NULL keys are the whole portfolio.
    columns:
      - {name: signed_version, description: The label or number that `monitor` names.}
      - {name: weights, description: "`lives` or `amounts`."}
      - {name: period_start, description: The period's first day.}
      - {name: period_end, description: Its last day.}
      - {name: actual, description: The deaths that are known.}
      - {name: expected, description: "Those that the signed table expects to be known by now, in that season."}
      - {name: expected_late, description: Those that it expects are still to be notified.}
      - {name: deaths_not_covered, description: "Deaths, by lives, that the signed table has no rate for. They are not in `actual`."}
      - {name: ratio, description: "`actual / expected`."}
      - {name: ratio_lower, description: Its lower confidence limit.}
      - {name: ratio_upper, description: Its upper confidence limit.}
      - {name: cumulative_ratio, description: The same for all the periods so far.}
      - {name: cumulative_lower, description: Its lower confidence limit.}
      - {name: cumulative_upper, description: Its upper confidence limit.}
      - {name: alarm_below, description: The cumulative ratio under which the table fails.}
      - {name: alarm_above, description: That over which it fails.}
      - {name: standard_errors, description: How far the cumulative ratio is from 1.}
      - {name: verdict, description: "So far: `holds`, `watch`, `fails`, `too early`, `lacks deaths` or `not judged`."}
