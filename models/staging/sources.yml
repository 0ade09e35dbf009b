version: 2

sources:
  - name: raw
    description: What qxdb loads at the start of each run, from the files that study.yml names.
    schema: raw
    tables:
      - name: settings
        description: One row, with the study's first and last day and its confidence level.
      - name: policies
        description: One row per usable record of the policy files. Personal data.
      - name: policy_counts
        description: One row per policy file and thing counted while reading it.
      - name: snapshots
        description: One row per snapshot, with its day.
      - name: snapshot_movements
        description: One row per snapshot, age and way in which lives stand or move in the period that it opens.
      - name: snapshot_gaps
        description: One row per stretch of time in which the snapshots' files record next to no death.
      - name: snapshot_rises
        description: One row per snapshot and size of rise since the one before, with the policies and their amounts.
      - name: experience
        description: One row per cell of the portfolio, where it comes as deaths and exposure.
      - name: reference
        description: One row per cell of the reference, in the column vocabulary.
      - name: select_reference
        description: One row per key, age at issue and select age of a select reference, with its factor.
      - name: leaders
        description: One row per cell of the leading populations.
      - name: compare_with
        description: One row per cell of the tables that the deaths are only compared with.
      - name: no_weaker_than
        description: One row per cell of the table that the prudent one is no weaker than.
      - name: signed_table
        description: The mortality_table of the version that is monitored.
      - name: signed_select
        description: That version's select_factors.
      - name: signed_rating
        description: That version's rating_factors.
      - name: scale
        description: One row per cell of the improvement scale.
