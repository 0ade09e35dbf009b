{# The allowance for deaths that have happened and are not yet notified. #}
{# The rows of a relation, each with `__known`: the share of its deaths that are notified by now.
   `basis` is that of a relation that has no such column. A segment that the records do not have takes the whole book's share. #}
{% macro qxdb_with_known_share(relation, basis="period") -%}
    {%- set days = qxdb_parent("qxdb_unknown_days") %}
    {%- set columns = qxdb_columns(relation) if days else [] %}
    {%- set whole_book = ["year"] + ["basis"] * ("basis" in columns) %}
    {%- set own_keys = (["sex"] + segments()) | map("replace", '"', "") | select("in", columns) | list %}
    {%- if days -%}
        select * exclude (__own, __book), 1 - coalesce(__own, __book, 0) as __known
        from {{ relation }}
        {%- for name, place in (("__book", whole_book), ("__own", whole_book + own_keys)) %}
            left join
                (
                    select {{ qxdb_listed(place) }}, sum(__unknown_days) / sum(__days) as {{ name }}
                    from
                        (
                            select {{ unpacked_keys() }}, basis, year, days as __days, unknown_days as __unknown_days
                            from {{ days }}
                        )
                    where {{ "true" if "basis" in columns else "basis = '%s'" % basis }}
                    group by all
                ) using ({{ qxdb_listed(place) }})
        {%- endfor %}
    {%- else -%} select *, 1 as __known from {{ relation }}
    {%- endif -%}
{%- endmacro %}

{# The years' worth of deaths that are dated by the valuation date, and still unknown. A valuation
   date after the extract adds all the time between them. #}
{% macro qxdb_unreported_years() -%}
    {%- set delays = qxdb_parent("notification_delays") -%}
    {{ "__qxdb_unreported_years('%s', %s)" % (delays, setting("valuation_date")) if delays else 0 }}
{%- endmacro %}
