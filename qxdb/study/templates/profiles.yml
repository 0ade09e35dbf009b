study:
  target: build
  outputs:
    build:
      type: duckdb
      # A disposable database, which holds the personal data. Results go to warehouse.duckdb.
      path: target/build.duckdb
      plugins:
        - module: qxdb.plugin
          alias: qxdb
