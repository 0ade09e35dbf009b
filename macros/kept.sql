{# A table made from the policy records. It is not built again until the records, the study's dates
   or these models change: qxdb then drops every table listed in raw.kept. #}
{% materialization kept, adapter="duckdb" %}
    {% set relation = this.incorporate(type="table") %}
    {{ run_hooks(pre_hooks) }}
    {% call statement("main") %}
        insert into raw.kept values ({{ dbt.string_literal(relation) }});
        create {{ "or replace table" if should_full_refresh() else "table if not exists" }} {{ relation }} as (
            {{ sql }}
        )
    {% endcall %}
    {{ run_hooks(post_hooks) }}
    {{ adapter.commit() }}
    {{ return({"relations": [relation]}) }}
{% endmaterialization %}
