-- The rows of estimation_risk that need no interest, and the payments on each draw of each table.
{% set studied = "(select distinct %s from %s) as studied" % (key_columns(), qxdb_candidate_cells()) %}

with
    -- The other candidates are only ranked, which takes fewer draws than an interval does.
    refitted as (
        select
            * exclude (edf, aic, failure, warnings, chosen),
            greatest(if(chosen, {{ setting("draws") }}, divide({{ setting("draws") }}, 4)), 10)::integer as draws
        from {{ ref("candidate_fits") }}
        where failure is null and {{ setting("draws") }} > 0
    ),

    cells as (from {{ qxdb_candidate_cells() }} natural join refitted),

    {% if qxdb_wrote("reserves") %}
        -- The candidates are for all the segments at once, so their spouses have the segments' mean table.
        benefits as (
            select studied.*, {{ qxdb_benefit_columns() }} from {{ studied }} natural join ({{ qxdb_benefits() }})
        ),

        spouse_rates as (
            select studied.*, age, year, avg(q order by q) as q
            from {{ studied }}
            natural join {{ ref("qxdb_spouse_rates") }}
            group by all
        ),

        selection as ({{ qxdb_select_factors() }})
    {% else %}
        benefits as (select 0 as age, max(year) as year, 0 as amount from cells),
        spouse_rates as (select 0 as age where false),
        selection as (select 0 as issue_age, 0 as age, 1 as factor)
    {% endif %}

select * exclude ({{ recipe() }}, draws)
from
    refit_payments(
        'cells',
        '{{ qxdb_candidate_reference() }}',
        'benefits',
        'spouse_rates',
        'selection',
        level := {{ setting("confidence_level") }},
        weights := {{ setting("weights") }},
        {{ qxdb_terms() }}
    )
