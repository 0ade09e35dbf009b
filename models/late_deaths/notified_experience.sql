-- One row per row of `experience`, with each day of exposure weighted by the chance that a death on
-- it is notified by now. The deaths that are known, over that exposure, are the true rates.
{{ config(meta={"publish": true}) }}

{% set cells = qxdb_rated_experience() %}
{% set columns = qxdb_columns(cells) %}
{% if execute and columns and ("last_year" in columns or "year" not in columns) %}
    {% do exceptions.raise_compiler_error("study.yml sets notification_delay, so experience must be by single years.") %}
{% endif %}
{% set basis = "cohort" if var("cells", "") == "lexis_parallelograms" else "period" %}

select
    {% for name in columns %}
        {% set central = name | replace("initial_", "") %}
        {{ qxdb_listed([name]) }}
        {% if central.startswith("exposure") and central in columns %}
            - {{ qxdb_listed([central]) }} * (1 - __known)
        {% endif %} as {{ qxdb_listed([name]) }},
    {% endfor %}
from ({{ qxdb_with_known_share(cells, basis) }})
order by all
