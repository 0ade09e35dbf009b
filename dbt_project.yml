name: study
profile: study
config-version: 2

# The repository is itself a study, of a synthetic portfolio.
model-paths: [models]
macro-paths: [macros]
test-paths: []
clean-targets: [target, logs]

flags:
  indirect_selection: buildable
  send_anonymous_usage_stats: false

on-run-start: "{{ qxdb_load() }}"
on-run-end: "{{ qxdb_publish(results) }}"

models:
  +materialized: table
  +pre-hook: "{{ qxdb_track() }}"
  study:
    staging:
      # The demo's reference is already prospective, so it has no leaders and no scale.
      experience: {+enabled: false}
      leaders: {+enabled: false}
      scale: {+enabled: false}
      comparisons: {+enabled: false}
      revaluation: {+enabled: false}
    snapshots: {+enabled: false}
    duration:
      select: {+enabled: false}
      ultimate: {+enabled: false}
      reference: {+enabled: false}
      expected: {+enabled: false}
    basis: {+enabled: false}
    monitoring: {+enabled: false}
    risk:
      own: {+enabled: false}
    late_deaths: {+enabled: false}
    rating: {+enabled: false}
    analysis:
      qxdb_analysis_categories: {+enabled: false}
    choices:
      projection: {+enabled: false}
    # `qxdb init` copies, from these, the models that suit a study's files.
    tables:
      +enabled: false
      portfolio: {+enabled: true}
      positioned: {+enabled: true}
      reference:
        prospective: {+enabled: true}

vars:
  cells: lexis_parallelograms
