version: 2

models:
  - name: qxdb_days
    description: The lives and deaths of each recent day. Personal data.
  - name: qxdb_recent_deaths
    description: A row for data_quality, if the study's last months have too few deaths.
  - name: qxdb_stale_amounts
    description: A row for data_quality, if the amounts of those who left look out of date.

  - name: qxdb_large_amounts
    description: A finding for `data_quality`, if a few lives hold much of a sex's amounts.
