study:
  target: build
  outputs:
    build:
      type: duckdb
      # A disposable database, which holds the personal data. Results go to warehouse.duckdb.
      path: target/build.duckdb
      # The models that may run at once. The results do not depend on it.
      threads: 4
      plugins:
        - module: qxdb.plugin
          alias: qxdb
