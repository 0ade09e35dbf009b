{# Call the methods that study.yml chooses. qxdb/study/methods.py prepares the rules.
   A model's lineage has the settings that its SQL names, which is why the SQL comments name them. #}

{# Whether candidates and scenarios follow study.yml. If not, the user's own models state them. #}
{% macro qxdb_follows() %}
    {{ return(qxdb_wrote("portfolio_cells")) }}
{% endmacro %}

{# What the last load found. Before any, as for `dbt compile`, nothing. #}
{% macro qxdb_plan(name) %}
    {% if not execute %}{{ return([]) }}{% endif %}
    {% if not graph.get("qxdb_plan") %}
        {% set plan = api.Relation.create(database=target.database, schema="raw", identifier="plan") %}
        {% if adapter.get_columns_in_relation(plan) %}
            {% do graph.update(qxdb_plan=fromjson(run_query("select plan from " ~ plan)[0][0])) %}
        {% endif %}
    {% endif %}
    {{ return(graph.get("qxdb_plan", {}).get(name, [])) }}
{% endmacro %}

{# The names of a built relation's columns, in small letters: all of them, or its keys. #}
{% macro qxdb_columns(relation, only_keys=false) %}
    {% set names = adapter.get_columns_in_relation(relation) | map(attribute="name") | map("lower") | list if execute else [] %}
    {% if not (names and only_keys) %}{{ return(names) }}{% endif %}
    {% set keys = run_query("describe select " ~ key_columns() ~ " from (select *, 0 as __key from " ~ relation ~ ")") %}
    {{ return(keys.columns[0].values() | map("lower") | reject("eq", "__key") | list) }}
{% endmacro %}

{# The keys of `experience` that share the portfolio's table: all but sex and the reference's own. #}
{% macro qxdb_segments() %}
    {% set reference = qxdb_parent("reference_rates") %}
    {% set apart = ["sex", "basis"] + (qxdb_columns(reference) if reference else []) %}
    {{ return(qxdb_columns(ref("experience"), only_keys=true) | reject("in", apart) | list) }}
{% endmacro %}

{% macro qxdb_listed(names) %}
    {% set quoted = [] %}
    {% for name in names %}{% do quoted.append('"' ~ name | replace('"', '""') ~ '"') %}{% endfor %}
    {{ return(quoted | join(", ")) }}
{% endmacro %}

{# Cells like those of `experience`, summed over the segments. #}
{% macro qxdb_pooled(cells) -%}
    {%- set segments, sums = qxdb_segments(), [] -%}
    {%- for name in qxdb_columns(ref("experience")) if name.startswith(("deaths", "exposure", "initial_exposure")) -%}
        {%- do sums.append(name) -%}
    {%- endfor -%}
    {%- if segments -%}
        select * exclude ({{ qxdb_listed(segments + sums) }})
        {%- for name in sums %}{% set name = qxdb_listed([name]) %}, sum({{ name }} order by {{ name }})::double as {{ name }}{% endfor %}
        from {{ cells }} group by all
    {%- else -%}
        from {{ cells }}
    {%- endif -%}
{%- endmacro %}

{# A stage's rules, each with `applies`: SQL for the keys that match it and no later rule. Those that
   name a key in `without` are left out, and so are those that no row of `known` is left to. #}
{% macro qxdb_rules(stage, known, without=[]) %}
    {% do source("raw", "settings") %}
    {% set keys, found, later = qxdb_columns(known, only_keys=true) if qxdb_plan(stage)[1:] else [], [], [] %}
    {% for rule in qxdb_plan(stage) | reverse if not rule["keys"] | select("in", without) | list %}
        {% set applies = ([rule.condition] + later) | join(" and ") %}
        {% set is_used = true %}
        {% if keys %}
            {% for key in rule["keys"] if key not in keys %}
                {% do exceptions.raise_compiler_error("study.yml, " ~ stage ~ ": there is no key " ~ key ~ "; `where` can name " ~ keys | join(", ") ~ ".") %}
            {% endfor %}
            {% set counts = run_query("select count_if(" ~ rule.condition ~ "), count_if(" ~ applies ~ ") from " ~ known)[0] %}
            {% if not counts[0] %}
                {% do exceptions.raise_compiler_error("study.yml, " ~ stage ~ ": the `where` of " ~ rule.function ~ " matches nothing; check its values of " ~ rule["keys"] | join(" and ") ~ ".") %}
            {% endif %}
            {% set is_used = counts[1] %}
        {% endif %}
        {% if is_used %}{% do found.insert(0, dict(rule, applies=applies)) %}{% endif %}
        {% do later.append("not (" ~ rule.condition ~ ")") %}
    {% endfor %}
    {{ return(found) }}
{% endmacro %}

{# What the study tells a fit that follows the portfolio's own trend. The check of the last days is
   written in as a value, so that the fit can be run again from the published cells alone. #}
{% macro qxdb_trend_options() %}
    {% set check = qxdb_end_check() %}
    {% set is_short = check and qxdb_columns(check) and run_query("select count(*) from " ~ check)[0][0] %}
    {{ return({
        "exclude_years": setting("exclude_years"),
        "late_deaths": "true" if is_short else "null" if qxdb_has("checks_end") else "false",
        "first_day": setting("first_day"), "last_day": setting("last_day"), "along": setting("along"),
    }) }}
{% endmacro %}

{# Each model that fits must call this as dbt parses, which is before the rules are known. #}
{% macro qxdb_end_check() %}
    {{ return(ref("qxdb_recent_deaths") if qxdb_has("trend_checks_end") else none) }}
{% endmacro %}

{# Each rule's function, on its own keys of a relation. `more` replaces or adds options. #}
{% macro qxdb_apply(rules, relation, reference=none, more={}) -%}
    {%- for rule in rules %}
        {%- set options = dict(rule.arguments) %}
        {%- for option, name in rule.settings.items() %}{% do options.update({option: setting(name)}) %}{% endfor %}
        {%- if rule.has_trend %}{% do options.update(qxdb_trend_options()) %}{% endif %}
        {%- for option, value in more.items() %}{% do options.update({option: value | replace("__own", options.get(option, ""))}) %}{% endfor %}
        {{ "union all by name" if not loop.first }}
        (
            with __input as (from {{ relation }} where {{ "true" if rule.is_joint else rule.applies }})
            select columns(lambda __c: __c not in ('width', 'last_year', 'cohort'))
            from {{ rule.function }}(
                '__input' {{- ", '%s'" % reference if rule.relations > 1 }}
                {%- for option, value in options.items() %},
                {{ option }} := {{ value }}
                {%- endfor %}
            )
            where {{ rule.applies }}
        )
    {%- else %}
        from {{ relation }} where false
    {%- endfor %}
{%- endmacro %}

{# The forecast of a history like `reference_history`. #}
{% macro qxdb_projected(history, horizon, more={}) -%}
    -- As the projection in study.yml says.
    {{ qxdb_apply(qxdb_rules("projection", ref("reference_history")), history, more=dict(more, horizon=horizon)) }}
{%- endmacro %}

{# The portfolio's table, from cells that are summed over the segments. #}
{% macro qxdb_portfolio_fit(pooled, reference, more={}) -%}
    {%- do qxdb_end_check() -%}
    -- As the fit in study.yml says.
    {{ qxdb_apply(qxdb_rules("fit", ref("experience"), without=qxdb_segments()), pooled, reference, more) }}
{%- endmacro %}

{# Each segment's table: shrunk toward the portfolio's, unless a rule names the segment. #}
{% macro qxdb_segment_fit(cells, reference, portfolio, more={}) -%}
    {%- do qxdb_end_check() -%}
    -- As the fit in study.yml says.
    {{ "" }}
    {%- set segments, alone, shared = qxdb_segments(), [], [] -%}
    {%- for rule in qxdb_rules("fit", ref("experience")) -%}
        {%- do (alone if rule["keys"] | select("in", segments) | list else shared).append(rule) -%}
    {%- endfor -%}
    {%- if segments and shared -%}
        {%- set across = [] -%}
        {%- for name in segments %}{% do across.append("'" ~ name | replace("'", "''") ~ "'") %}{% endfor -%}
        {%- set shrinking = {
            "function": "position_credibility", "relations": 2, "is_joint": true,
            "arguments": {"rule": "'smooth'", "across": "[" ~ across | join(", ") ~ "]"},
            "settings": {"level": "confidence_level", "weights": "weights"},
            "applies": "(" ~ shared | map(attribute="applies") | join(") or (") ~ ")",
        } -%}
        {{ qxdb_apply([shrinking], cells, portfolio, more) }}
        {{ "union all by name" if alone }}
    {%- endif -%}
    {%- if alone -%}
        {{ qxdb_apply(alone, cells, reference, more) }}
    {%- elif not segments or not shared -%}
        from {{ portfolio }}
    {%- endif -%}
{%- endmacro %}

{# Both steps again, on other cells or another reference. A key that cannot be fitted is left out. #}
{% macro qxdb_refitted(cells, reference) -%}
    {%- set skip = {"on_error": "'skip'"} -%}
    with
    __pooled as ({{ qxdb_pooled(cells) }}),
    __portfolio as ({{ qxdb_portfolio_fit("__pooled", reference, skip) }})
    from ({{ qxdb_segment_fit(cells, reference, "__portfolio", skip) }})
{%- endmacro %}

{% macro qxdb_closed(rates, more={}) -%}
    -- As the closure in study.yml says.
    {{ qxdb_apply(qxdb_rules("closure", qxdb_open_rates()), rates, more=more) }}
{%- endmacro %}

{% macro qxdb_open_rates() %}
    {{ return(qxdb_parent("fitted_rates") or ref("reference_rates")) }}
{% endmacro %}

{# A rule's function and options for each key of the portfolio, as two columns. #}
{% macro qxdb_named(stage, known, otherwise) -%}
    {%- set rules = qxdb_rules(stage, known, without=qxdb_segments()) -%}
    case {% for rule in rules %}when {{ rule.applies }} then '{{ rule.function }}' {% endfor %}when true then {{ otherwise[0] }} end::varchar as {{ stage }},
    case {% for rule in rules %}when {{ rule.applies }} then {{ rule.options }} {% endfor %}when true then {{ otherwise[1] }} end::varchar as {{ stage }}_options
{%- endmacro %}
