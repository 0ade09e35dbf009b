-- The rows of scenario_tables that model_risk and old_age_rates need.
-- depends_on: {{ ref("scenario_tables") }}

{% if qxdb_has("scenario_tables") -%}
from {{ ref("scenario_tables") }}
{%- else -%}
{{ qxdb_scenario_tables(reached=true) }}
{%- endif %}
