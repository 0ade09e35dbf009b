{# dbt's table, unless the one that is there is what building it would give (qxdb/run/reuse.py). #}
{% materialization table, adapter="duckdb", supported_languages=["sql", "python"] %}
    {% set call = {"model": model.unique_id, "name": model.name, "sql": compiled_code, "refresh": should_full_refresh()} %}
    {% do qxdb_call("judge", call) %}
    {% if call.get("stands") %}
        {% do store_raw_result("main", message="unchanged", code="unchanged", rows_affected=0) %}
        {{ return({"relations": [this.incorporate(type="table")]}) }}
    {% endif %}
    {% set relation, existing = this.incorporate(type="table"), load_cached_relation(this) %}
    {% if model.original_file_path.startswith(".qxdb") and (existing is none or existing.is_table) %}
        {# qxdb's own models need none of dbt's other steps, which take longer than most of them. #}
        {{ run_hooks(pre_hooks, inside_transaction=false) }}
        {{ run_hooks(pre_hooks) }}
        {% call statement("main") %}create or replace table {{ relation }} as (
            {{ compiled_code }}
        ){% endcall %}
        {{ run_hooks(post_hooks) }}
        {% do persist_docs(relation, model) %}
        {{ adapter.commit() }}
        {{ run_hooks(post_hooks, inside_transaction=false) }}
        {% set built = {"relations": [relation]} %}
    {% else %}
        {% set built = dbt.materialization_table_duckdb() %}
    {% endif %}
    {% do qxdb_call("keep", call) %}
    {{ return(built) }}
{% endmaterialization %}

{# A name that studies may use for the same. #}
{% materialization kept, adapter="duckdb" %}
    {{ return(materialization_table_duckdb()) }}
{% endmaterialization %}

{# dbt would load an edited seed into its old table, by position and in the old types. #}
{% macro duckdb__reset_csv_table(model, full_refresh, old_relation, agate_table) %}
    {{ return(dbt.default__reset_csv_table(model, true, old_relation, agate_table)) }}
{% endmacro %}
