{# For a model whose parents depend on the study. Both are known when dbt parses. #}
{# The `ref` of a model that qxdb/study/needs.py names, or none if the study does not have it. #}
{% macro qxdb_parent(name) %} {{ return(ref(name) if qxdb_author(name) else none) }} {% endmacro %}

{# Whether the study has qxdb's model of this name, and not the user's. It makes no parent. #}
{% macro qxdb_wrote(name) %} {{ return(qxdb_author(name) == "qxdb") }} {% endmacro %}
