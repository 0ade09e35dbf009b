{# Which of these settings the study has, for the models whose parents depend on that. qxdb writes
   the list for each study. #}
{% macro qxdb_has(setting) %}
    {{ return(setting in ["policies", "reference", "fit", "closure"]) }}
{% endmacro %}
