{# The columns that a study's settings add to its records. #}

{% macro record_columns() %}
    {% if not execute %}{{ return([]) }}{% endif %}
    {% set policies = api.Relation.create(database=target.database, schema="raw", identifier="policies") %}
    {{ return(adapter.get_columns_in_relation(policies) | map(attribute="name") | list) }}
{% endmacro %}

{# The segments' names, quoted. #}
{% macro segments() %}
    {% set names = [] %}
    {% for name in record_columns()[6:] if name not in ("amount", "file_number") %}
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
