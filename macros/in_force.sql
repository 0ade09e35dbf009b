{# One row per row of `dates` and record that is on cover at the end of its `__day`, with what
   becomes of the life by its `__other` day.

   `__share` is the record's share of its life, and `__units` its amount. Both are whole numbers, so
   that their sums are exact in any order: see `qxdb_life_parts` and `qxdb_amount_parts`. #}
{% macro qxdb_records_in_force(dates) -%}
    {%- set life = "id, sex, birth_date, __day, __other" %}
    {%- set on_day, on_other = qxdb_on_cover("__day"), qxdb_on_cover("__other") %}
    {%- set units = "round(amount::double * 1e4)::bigint" if weights()[1:] else "__share" %}
    {%- set terms = (["birth_date"] + qxdb_own_terms()) | join(", ") %}
    with
        repeated as (
            select
                *,
                {{ "struct_pack(%s) as __segment," % segments() | join(", ") if segments() }}
                {{ qxdb_term("benefit", setting("benefit")) }} != 'annuity' as __on_death,
                min(exit_date) filter (died) over (partition by {{ life }}) as __death
            from {{ ref("repeated_records") }}, {{ dates }}
            where {{ not_replaced() }}
        ),

        held as (from repeated where {{ on_day }} and coalesce(__death > __day, true)),

        -- As for exposure, a life is in the segment of its latest entry, and as select as its latest issue.
        lives as (
            select
                {{ life }},
                divide({{ qxdb_life_parts() }}, count(*)) as __share,
                {{ latest_segment() ~ " as __life_segment," if segments() }}
                {{ "sum(amount)::double" if weights()[1:] else 0 }} as __life_amount,
                {{ "max(%s)" % qxdb_factors_on("entry_date") }} as __factors,
                max({'day':__issued, 'age':__issued_age}) as __latest
            from
                (
                    select
                        {{ life }},
                        {{ qxdb_entered() }} as entry_date,
                        {{ "amount," if weights()[1:] }} {{ "__segment as segment," if segments() }}
                        {% for name in qxdb_factor_columns() %} {{ name }}, {% endfor %}
                        {{ qxdb_issue_date() }} as __issued,
                        {{ qxdb_issue_age() }} as __issued_age
                    from held
                )
            group by {{ life }}
        ),

        {% if qxdb_from_snapshots() %}
            -- Each snapshot gives a life a new record, so its fate is told by its other ones.
            others as (
                select
                    id,
                    __day,
                    __other,
                    max({{ qxdb_record_values() }}) filter ({{ on_other }}) as __other_values,
                    bool_or(died and exit_date <= __other) as __other_death
                from {{ ref("stg_policies") }}, {{ dates }}
                where __day != __other and not __shares_id and (died or {{ on_other }})
                group by id, __day, __other
            ),
        {% endif %}

        fates as (
            select
                {{ life }},
                bool_or({{ on_other }} and coalesce(__death > __other, true)) as __stays,
                {% if qxdb_from_snapshots() %}
                    sum({{ qxdb_record_values() }}::hugeint * ({{ on_day }}::integer - {{ on_other }}::integer))
                    != 0 as __changes
                {% else %} bool_or({{ on_day }} != {{ on_other }}) as __changes
                {% endif %}
            from repeated
            group by {{ life }}
        )

    -- Most lives have one record, and need no joins.
    select
        {{ packed_keys() }},
        {{ terms }},
        __day,
        __other,
        {{ qxdb_issue_date() }} as __issued,
        __issued as __selected,
        {{ qxdb_issue_age() }} as __selected_age,
        {{ qxdb_term("benefit", setting("benefit")) }} != 'annuity' as __on_death,
        {{ qxdb_life_parts() }}::bigint as __share,
        {{ units }} as __units,
        __units as __life_units,
        {{ "amount::double" if weights()[1:] else 0 }} as __life_amount,
        {{ qxdb_factors_on("entry_date") }} as __factors,
        {% if qxdb_from_snapshots() %}
            __day = __other or __other_values is not null as __stays,
            coalesce(__other_values != {{ qxdb_record_values() }}, false) as __changes,
            coalesce(__other_death, false) as __dies
        {% else %}
            {{ on_other }} and not (died and exit_date = __other) as __stays,
            false as __changes,
            died and exit_date <= __other as __dies
        {% endif %}
    from
        (
            from (from {{ ref("stg_policies") }} {{ without_repeated_ids(ref("repeated_records")) }}), {{ dates }}
            where {{ on_day }} and not (died and exit_date = __day)
        )
        {{ "left join others using (id, __day, __other)" if qxdb_from_snapshots() }}

    union all

    select
        sex,
        {{ "__life_segment," if segments() }} {{ terms }},
        __day,
        __other,
        {{ qxdb_issue_date() }},
        __latest.day,
        __latest.age,
        __on_death,
        __share,
        {{ units }},
        (sum({{ units }}) over (partition by {{ life }}, __on_death))::bigint,
        __life_amount,
        __factors,
        __stays,
        __changes,
        coalesce(__death <= __other, false)
    from held
    join lives using ({{ life }})
    join fates using ({{ life }})
{%- endmacro %}

{# Whether a record is on cover on a day. A snapshot's lives are so at the end of its own day,
   although they are first observed on the next. #}
{% macro qxdb_on_cover(day) -%}
    {%- if qxdb_from_snapshots() -%}(__in_force_from <= {{ day }} and coalesce(__in_force_until >= {{ day }}, true))
    {%- else -%}(entry_date <= {{ day }} and coalesce(exit_date >= {{ day }}, true))
    {%- endif -%}
{%- endmacro %}

{# A hash of what a record from snapshots is valued on: its amount, segments and benefit. #}
{% macro qxdb_record_values() -%}
    {%- set dating = [
        "__cause", "__notified_date", "__amount_date", "__in_force_from", "__in_force_until", "__is_first",
        "__shares_id", "__policy_id",
    ] -%}
    {%- set values = qxdb_own_terms() | reject("in", dating) | list + segments() -%}
    hash({{ (values + (["amount"] if weights()[1:] else [])) | join(", ") }})
{%- endmacro %}

{# The parts of a life: every number of records up to 16 divides it. #}
{% macro qxdb_life_parts() %} {{ return(720720) }} {% endmacro %}

{# The parts of an amount of 1. With no amounts, each life has 1. #}
{% macro qxdb_amount_parts() %} {{ return(10000 if weights()[1:] else qxdb_life_parts()) }} {% endmacro %}

{# The records' optional columns. #}
{% macro qxdb_own_terms() %}
    {% set names = [] %}
    {% for name in record_columns() if name.startswith("__") %}
        {% do names.append(qxdb_listed([name]) if name.startswith("__factor_") else name) %}
    {% endfor %}
    {{ return(names) }}
{% endmacro %}

{# A term of a record's benefit: its own, if it has one. #}
{% macro qxdb_term(name, otherwise) -%}
    coalesce({{ "__%s," % name if "__" ~ name in record_columns() }} {{ otherwise }})
{%- endmacro %}
