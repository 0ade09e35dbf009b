version: 2

models:
  - name: rejects
    description: One row per policy file and reason for rejecting rows. `rejects.csv` lists the rows.
    columns:
      - {name: file, description: "The policy file, as study.yml names it."}
      - {name: reason, description: Why the rows cannot be used.}
      - {name: rows, description: The number of rows rejected.}

  - name: portfolio
    description: One row per sex, with the lives, deaths and exposure within the study's dates.
    columns:
      - {name: first_day, description: The study's first day.}
      - {name: last_day, description: The study's last day.}
      - {name: lives, description: Lives observed on at least one day.}
      - {name: deaths, description: Lives that died within the study's dates.}
      - {name: deaths_before_start, description: Lives left out because they died before the first day.}
      - {name: deaths_after_end, description: Deaths left out because they are after the last day.}
      - {name: entries_after_end, description: Lives left out because they entered after the last day.}

  - name: data_quality
    description: One row per finding about the policy records, and per detail of it. Counts only.
    data_tests:
      - one_row_per:
          name: findings_are_distinct
          arguments:
            columns: [finding, detail]
    columns:
      - {name: finding, description: What is counted.}
      - {name: detail, description: "The reason that rows were rejected, the day of a heap, the year, the dates, or a column to read."}
      - {name: count, description: "Rows, lives, ids or years of exposure, as the finding says."}

  - name: qxdb_shared_deaths
    description: One row, with the deaths that share a sex, a birth and a day beyond what chance allows.
