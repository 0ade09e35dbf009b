{# For comparing the deaths with a signed table. #}
{# The signed table's force of mortality, by its keys that the lives have. #}
{% macro qxdb_signed_rates(offered) -%}
    {%- set table = source("raw", "signed_table") -%}
    {%- for key in qxdb_columns(table, only_keys=true) if key not in offered + ["basis"] -%}
        {%- do exceptions.raise_compiler_error(
            "study.yml, monitor: that table has a line for each " ~ key ~ ", which the study's lives do not have."
        ) -%}
    {%- endfor -%}
    select * exclude (q), - ln(1 - q) as __mu
    from ({{ rates_with_basis(table) }})
    where q < 1
{%- endmacro %}

{# The signed table's keys, but for its basis. #}
{% macro qxdb_signed_keys() %}
    {{ return(qxdb_columns(source("raw", "signed_table"), only_keys=true) | reject("eq", "basis") | list) }}
{% endmacro %}
