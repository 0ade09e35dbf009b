{# The places where a dbt run calls qxdb. `store_relation` is how Jinja reaches a plugin. #}

{% macro qxdb_call(step, payload=none) %}
    {% if execute and flags.WHICH in ("run", "build", "snapshot") %}
        {% do adapter.store_relation("qxdb", none, [], "", step, payload) %}
    {% endif %}
{% endmacro %}

{% macro qxdb_load() %}
    {% do qxdb_call("load", {"selected": selected_resources}) %}
    {% if execute and flags.WHICH == "seed" %}
        {% do adapter.store_relation("qxdb", none, [], "", "seed", none) %}
    {% endif %}
    {{ return("") }}
{% endmacro %}

{% macro qxdb_publish(results) %}
    {% do qxdb_call("publish", {"results": results}) %}
    {{ return("") }}
{% endmacro %}

{# Before a model is rebuilt, forget how it was last built, and credit it with the coming fits. #}
{% macro qxdb_track() %}
    delete from raw.lineage where model in ($${{ model.relation_name }}$$, $${{ model.unique_id }}$$);
    set variable qxdb_caller = $${{ model.unique_id }}$$
{% endmacro %}
