name: study
profile: study
config-version: 2

# models/ is yours. qxdb keeps .qxdb/ equal to the installed version.
model-paths: [models, .qxdb/models]
macro-paths: [macros, .qxdb/macros]
clean-targets: [target, logs]

flags:
  indirect_selection: buildable
  send_anonymous_usage_stats: false

on-run-start: "{{ qxdb_load() }}"
on-run-end: "{{ qxdb_publish(results) }}"

models:
  +materialized: table
  +pre-hook: "{{ qxdb_track() }}"
