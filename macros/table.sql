{# dbt's table, unless the one that is there is what building it would give (qxdb/run/reuse.py). #}
{% materialization table, adapter="duckdb", supported_languages=["sql", "python"] %}
    {% set call = {"model": model.unique_id, "name": model.name, "sql": compiled_code, "refresh": should_full_refresh()} %}
    {% do qxdb_call("judge", call) %}
    {% if call.get("stands") %}
        {% do store_raw_result("main", message="unchanged", code="unchanged", rows_affected=0) %}
        {{ return({"relations": [this.incorporate(type="table")]}) }}
    {% endif %}
    {% set built = dbt.materialization_table_duckdb() %}
    {% do qxdb_call("keep", call) %}
    {{ return(built) }}
{% endmaterialization %}

{# A name that studies may use for the same. #}
{% materialization kept, adapter="duckdb" %}
    {{ return(materialization_table_duckdb()) }}
{% endmaterialization %}
