version: 2

models:
  - name: notification_delays
    description: "One row per number of days since a death: the share of deaths that are notified by then."
    columns:
      - {name: delay_days, description: "Days since the death, from 0 to ten years."}
      - {name: known_share, description: The share of deaths that are notified by then.}
      - {name: unreported_years, description: "The years' worth of deaths, from that many days back or more, that are still unknown."}
      - {name: extracted_on, description: The last day on which a notification could reach the files.}

  - name: qxdb_unknown_days
    description: The share of each year's deaths that is still to be notified.

  - name: notified_experience
    description: >
      One row per row of `experience`, with each day of exposure weighted by the chance that a death
      on it is notified by now.

  - name: late_deaths
    description: "One row per key: the deaths that are still to be notified, and what they do to the reserve."
    columns:
      - {name: deaths, description: "The deaths that are known, in the cells that the table covers."}
      - {name: deaths_to_come, description: "Those that the table expects within the study's dates, and that are not yet notified."}
      - {name: reserve, description: "The reserve, with the allowance."}
      - {name: reserve_change_lives, description: What it changes by because some lives on the books are already dead.}
      - {name: reserve_change_table, description: About what it changes by because the table is heavier.}
