{# The capital of Solvency II's standard formula, from the two charges of a group's rows. #}
{% macro qxdb_standard_formula() -%}
    {%- set correlation = -0.25 -%}
    {%- set longevity = "sum(reserve_longevity order by reserve_longevity)" -%}
    {%- set mortality = "sum(reserve_mortality order by reserve_mortality)" -%}
    sqrt(pow({{ longevity }}, 2) + pow({{ mortality }}, 2) + 2 * {{ correlation }} * {{ longevity }} * {{ mortality }})
{%- endmacro %}

{# How the reference's forecast could be revised. No rows unless `project_improvement` makes it. #}
{% macro qxdb_revisions() -%}
    {%- set history, rules = qxdb_parent("reference_history"), [] -%}
    {%- for rule in (qxdb_rules("projection", history) if history else []) if rule.function == "project_improvement" -%}
        {%- set shared = {} -%}
        {%- for option, name in rule.settings.items() if option != "level" -%}
            {%- do shared.update({option: name}) -%}
        {%- endfor -%}
        {%- do rules.append(dict(rule, function="principal_revisions", settings=shared)) -%}
    {%- endfor -%}
    {%- if rules -%}
        -- As the projection in study.yml says.
        {{ qxdb_apply(rules, history, more={"horizon": run_off_horizon(history, last_age=70)}) }}
    {%- else -%} select 0 as age where false
    {%- endif -%}
{%- endmacro %}
