{# For experience_analysis. #}
{# A sum that has the same digits in any order, and is quicker than one in order. #}
{% macro qxdb_exact_sum(term) -%} sum((({{ term }}) * 1e12)::hugeint) / 1e12 {%- endmacro %}

{# The basis of the cells that the table was fitted to. #}
{% macro qxdb_fitted_basis(table) %}
    {% set usual = "cohort" if var("cells", "") == "lexis_parallelograms" else "period" %}
    {% set held = [] %}
    {% if "basis" in qxdb_columns(table) %}
        {% set held = run_query("select distinct basis::varchar from " ~ table).columns[0].values() %}
    {% endif %}
    {{ return(held[0] if held | length == 1 and held[0] in ("period", "cohort") else usual) }}
{% endmacro %}

{# The tables to expect deaths by. Each has its `rates` as SQL, laid out as by `qxdb_named_rates`;
   the `keys` that it shares with the cells; its `kind`; and the `suffix` of its columns. #}
{% macro qxdb_expecting_tables(keys, basis) %}
    {% set relations = {
        "table": qxdb_final_rates(),
        "reference": qxdb_parent("reference_rates"),
        "compared": qxdb_parent("qxdb_comparisons"),
    } %}
    {% set found, suffixes = [], ["_amount"] %}
    {% for kind, relation in relations.items() if relation and qxdb_columns(relation) %}
        {% set rates %}
            {% if kind == "compared" %}
                select name as __name, sex, issue_age as __issue_age, age, year as __year, mu as __mu from {{ relation }}
            {% else %}
                select * replace (replace(__name, ', {{ basis }}', '') as __name)
                from ({{ qxdb_named_rates(kind, relation, keys) }})
                where not regexp_matches(__name, ', {{ "period" if basis == "cohort" else "cohort" }}\b')
            {% endif %}
        {% endset %}
        {% set listing %}
            select
                __name, count(__issue_age) > 0, count(__year) > 0,
                rtrim('_' || trim(left(regexp_replace(lower(strip_accents(__name)), '[^a-z0-9]+', '_', 'g'), 30), '_'), '_')
            from ({{ rates }}) group by __name order by __name
        {% endset %}
        {% set own_keys = qxdb_columns(relation, only_keys=true) %}
        {% for name, is_select, is_dated, words in run_query(listing).rows %}
            {% set suffix = "" if (kind, name) == ("table", "table") else words or "_compared" %}
            {% set suffix = "_%d%s" % (found | length, suffix) if suffix in suffixes or suffix.startswith("_amount") else suffix %}
            {% do suffixes.append(suffix) %}
            {% do found.append({
                "rates": "(from (%s) where __name = '%s')" % (rates, name | replace("'", "''")),
                "keys": keys | select("in", ["sex"] if kind == "compared" else own_keys) | list,
                "kind": kind, "suffix": suffix, "is_select": is_select, "is_dated": is_dated,
            }) %}
        {% endfor %}
    {% endfor %}
    {{ return(found) }}
{% endmacro %}

{# The column of a factor. It makes way for the table's other columns, and for those of a record. #}
{% macro qxdb_factor_name(key) -%}
    {%- set taken = record_columns() + ["age", "year", "duration", "amount_band", "cohort", "basis"] -%}
    {{ qxdb_listed(["factor_" * (key in taken or key.startswith(("deaths", "exposure", "expected_"))) ~ key]) }}
{%- endmacro %}
