version: 2

models:
  - name: open_tables
    description: The tables that the scenarios can close.
