{# The columns that a study's settings add to its records. #}

{# Looked up once a run: `graph` is the one object that all models share. #}
{% macro record_columns() %}
    {% if not execute %}{{ return([]) }}{% endif %}
    {% if not graph.get("qxdb_columns") %}
        {% set policies = api.Relation.create(database=target.database, schema="raw", identifier="policies") %}
        {% do graph.update(qxdb_columns=adapter.get_columns_in_relation(policies) | map(attribute="name") | list) %}
    {% endif %}
    {{ return(graph["qxdb_columns"]) }}
{% endmacro %}

{# Whether the records are made from snapshots, with one for each policy and period. #}
{% macro qxdb_from_snapshots() %}
    {{ return("__amount_date" in record_columns()) }}
{% endmacro %}

{# The day on which a record's policy entered. From snapshots, `entry_date` starts only its period. #}
{% macro qxdb_entered() -%}
    {{ "__issue_date" if qxdb_from_snapshots() else "entry_date" }}
{%- endmacro %}

{# The segments' names, quoted. #}
{% macro segments() %}
    {% set names = [] %}
    {% for name in record_columns()[6:] if name not in ("amount", "file_number") and not name.startswith("__") %}
        {% do names.append(adapter.quote(name)) %}
    {% endfor %}
    {{ return(names) }}
{% endmacro %}

{# Sex and the segments, as a list for SQL. #}
{% macro keys() %}
    {{ return((["sex"] + segments()) | join(", ")) }}
{% endmacro %}

{# Inside a model the segments travel as one struct, so that no name of theirs can clash. #}
{% macro packed_keys() %}
    {{ return("sex" ~ (", struct_pack(" ~ segments() | join(", ") ~ ") as segment" if segments() else "")) }}
{% endmacro %}

{% macro packed() %}
    {{ return("sex, segment" if segments() else "sex") }}
{% endmacro %}

{% macro unpacked_keys() %}
    {{ return("sex, segment.*" if segments() else "sex") }}
{% endmacro %}

{# What a day or a death counts for: each column's suffix, its weight, and the weight's scale.
   Weights are whole numbers, so that their sums are exact in any order. #}
{% macro weights() %}
    {% set units = "round(amount::double * 1e4)::hugeint" %}
    {{ return([("", "1", "1")] + (
        [("_amount", units, "1e4"), ("_amount_squared", units ~ " * " ~ units, "1e8")]
        if "amount" in record_columns() else []
    )) }}
{% endmacro %}

{# The name of a result's column, which makes way for a segment: `duration` becomes `policy_duration`. #}
{% macro qxdb_free_name(name) -%}
    {{ qxdb_free_name("policy_" ~ name) if name in record_columns() else name }}
{%- endmacro %}

{# A record's issue date. The entry stands for it, unless the file has both. #}
{% macro qxdb_issue_date() -%}
    {{ "coalesce(__issue_date, entry_date)" if "__issue_date" in record_columns() else "entry_date" }}
{%- endmacro %}

{# A record's age at issue: the file's own, or else the years then completed. #}
{% macro qxdb_issue_age() -%}
    {%- set issue = qxdb_issue_date() -%}
    coalesce(
        {{ "__issue_age," if "__issue_age" in record_columns() }}
        year({{ issue }}) - year(birth_date) - (32 * month({{ issue }}) + day({{ issue }}) < 32 * month(birth_date) + day(birth_date))::integer
    )::integer
{%- endmacro %}

{# The first_day and last_day of the records that count. Those of a study by age alone have dates
   from the year 1600, which only stand for their ages, and nothing is cut from them. #}
{% macro qxdb_observed_days() -%}
    (
        select {{ "date '1600-01-01' as" if qxdb_has("by_age_alone") }} first_day, last_day
        from {{ source("raw", "settings") }}
    )
{%- endmacro %}

{# The year of a cell. By age alone, every cell is in the study's middle year. #}
{% macro qxdb_cell_year(year) -%}
    {%- if qxdb_has("by_age_alone") -%}
        divide(year({{ setting("first_day") }}) + year({{ setting("last_day") }}), 2)::integer
    {%- else -%}
        {{ year }}::integer
    {%- endif -%}
{%- endmacro %}

{# The part of each record that is within the study's dates. `more` are other columns, and
   `birth_date` the column to take for that. #}
{% macro within_study(records, more=none, birth_date="birth_date") -%}
    select
        id, {{ keys() }}, {{ birth_date }} as birth_date, {{- " " ~ more ~ "," if more }}
        greatest(entry_date, study.first_day) as first_day,
        least(exit_date, study.last_day) as last_day,
        died and exit_date <= study.last_day as died
        {{- ", amount" if weights()[1:] }}
    from {{ records }}, {{ qxdb_observed_days() }} as study
    where entry_date <= study.last_day and coalesce(exit_date >= study.first_day, true)
        {{- " and coalesce(exit_date >= entry_date, true)" if qxdb_from_snapshots() }}
{%- endmacro %}

{# Whether a row of repeated_records counts: no later file replaces it. #}
{% macro not_replaced() -%}
    not (__in_later_file and {{ setting("later_files_replace") }})
{%- endmacro %}

{# A join that leaves the records whose id is not in repeated_records. #}
{% macro without_repeated_ids(repeated_records) -%}
    anti join (select hash(id) as __hash from {{ repeated_records }}) on hash(id) = __hash
{%- endmacro %}

{# Two CTEs. `pieces` cuts each life's time wherever one of its `periods` starts or ends. #}
{% macro qxdb_pieces() -%}
cuts as (select distinct id, sex, birth_date, unnest([first_day, last_day + 1]) as day from periods),

pieces as (
    select *, lead(day) over (partition by id, sex, birth_date order by day) - 1 as piece_end from cuts
)
{%- endmacro %}

{# The one segment of a life's records: that of the latest entry, then of the largest amount, then
   the first in order. #}
{% macro latest_segment() -%}
    min({
        'entry': date '1970-01-01' - entry_date,
        {{ "'amount': -amount," if weights()[1:] }}
        'segment': segment
    }).segment
{%- endmacro %}
