# `mkdocs serve` shows the manual as a site. `make lint` builds it, and fails on a broken link.
site_name: qxdb
site_dir: build/site
strict: true
# So that the site also opens from disk.
use_directory_urls: false

theme:
  name: readthedocs
  # It would be fetched from the network.
  highlightjs: false
extra_css: [site.css]
exclude_docs: "*.py"

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Introduction: index.md
  - tutorial.md
  - glossary.md
  - Guides:
      - guides/own-files.md
      - guides/snapshots.md
      - guides/late-deaths.md
      - guides/revaluation.md
      - guides/databases.md
      - guides/cells.md
      - guides/segments.md
      - guides/select.md
      - guides/factors.md
      - guides/rating.md
      - guides/positioning.md
      - guides/forecast.md
      - guides/scale.md
      - guides/reserves.md
      - guides/basis.md
      - guides/benefits.md
      - guides/pricing.md
      - guides/year-end.md
      - guides/filing.md
      - guides/monitoring.md
      - guides/report.md
      - guides/versions.md
      - guides/export.md
      - guides/clients.md
      - guides/personal-data.md
      - guides/own-models.md
      - guides/rebuilding.md
      - guides/notebooks.md
      - guides/postgresql.md
      - guides/scheduling.md
  - Methods:
      - methods/exposure.md
      - methods/crude.md
      - methods/improvement.md
      - methods/forecast.md
      - methods/positioning.md
      - methods/selection.md
      - methods/closure.md
      - methods/validation.md
      - methods/valuation.md
      - methods/one-year.md
  - Reference:
      - reference/commands.md
      - reference/settings.md
      - reference/files.md
      - Select tables: reference/select-tables.md
      - reference/study.md
      - reference/tables.md
      - reference/exports.md
      - reference/values.md
      - reference/calling.md
      - reference/functions.md
      - reference/python.md
  - The project:
      - speed.md
      - architecture.md
