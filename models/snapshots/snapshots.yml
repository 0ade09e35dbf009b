version: 2

models:
  - name: reconciliation
    description: One row per period between two snapshots, with the lives that came and went in it.
    data_tests:
      - lives_add_up:
          name: reconciliation_adds_up
    columns:
      - {name: opening_date, description: The day of the snapshot that opens the period.}
      - {name: closing_date, description: The day of the snapshot that closes it.}
      - {name: opening_lives, description: "Lives in the first, less those known to have died or left."}
      - {name: new_lives, description: Lives observed or listed for the first time.}
      - {name: returns, description: "Lives that had left or gone missing, and are back."}
      - {name: deaths, description: Lives that died in the period while observed.}
      - {name: other_exits, description: "Lives that left alive, as a file says."}
      - {name: unexplained_exits, description: "Lives missing from the closing snapshot, with no death or exit."}
      - {name: closing_lives, description: "Lives in the closing snapshot, less those known to have died or left."}
      - {name: rise, description: "The rise in the amounts of the policies that are in both; 0.03 is 3%."}

  - name: qxdb_rises
    description: One row per snapshot, with the index of amounts.
    columns:
      - {name: day, description: The snapshot's day.}
      - {name: level, description: "The index: 1 at the first snapshot, and throughout if there are no amounts."}
      - {name: rise, description: Its rise since the snapshot before; NULL if no policy shows it.}
      - {name: policies, description: The policies from which that rise is found.}

  - name: qxdb_missing_deaths
    description: One row, with the number of unexplained exits whose ages are those of deaths.
