-- One row per key and method: the candidates in order, and why. The order is advice: the study's
-- table is whatever mortality_table says.
{{ config(meta={"publish": true}) }}

{% set figures %}
    edf, aic, actual_over_expected, rejected_by, held_out_deviance, held_out_actual_over_expected,
    held_out_rejected_by, trend_findings, relative_error, relative_dispersion, warnings, failure, {{ recipe() }}
{% endset %}
{% set criteria = {
    "fit_rank": ("aic", "in sample"),
    "held_out_rank": ("held_out_deviance", "on the years held out"),
    "trend_rank": ("trend_findings", "on trends"),
    "precision_rank": ("__dispersion", "on precision"),
} %}

with
-- A fit with no trend leaves the doubt about one out of its draws, and is no more precise for that.
-- So a fit with a trend is not ranked on precision.
keyed as (
    select
        *,
        to_json(keys)::varchar as __key,
        coalesce(try(fit_options ->> 'trend') = 'true', false) as __has_trend,
        if(__has_trend, null, relative_dispersion) as __dispersion
    from (select distinct * exclude (method, chosen, {{ figures }}) from {{ ref("candidate_scores") }}) as keys
    natural join {{ ref("candidate_scores") }}
),

-- A criterion that no candidate has ranks none. Equal fits differ only by rounding.
ranked as (
    select
        *,
        aic - min(aic) over same_key as aic_gap,
        count(*) over same_key as __fitted,
        {% for name, (figure, _) in criteria.items() %}
            if(count({{ figure }}) over same_key > 0 {{- " and not __has_trend" if name == "precision_rank" }}, rank() over (same_key order by round({{ figure }}, 6) nulls last), null)::integer as {{ name }} {{- "," if not loop.last }}
        {% endfor %}
    from keyed
    where failure is null
    window same_key as (partition by __key)
),

-- A table that does not fit cannot make up for it by being precise, nor an unstable one by fitting.
judged as (
    select *, (rejected_by is not null)::integer + coalesce(aic_gap > 10, false)::integer as __faults
    from ranked
),

scored as (
    select
        *,
        list_avg([{{ criteria | join(", ") }}]) as mean_rank,
        __dispersion / nullif(min(__dispersion) over (partition by __key, __faults), 0) as __spread
    from judged
),

explained as (
    select
        *,
        row_number() over (partition by __key order by __faults, coalesce(__spread > 2, false), mean_rank, aic, method)::integer as rank,
        concat_ws(
            ' ',
            if(rejected_by is null, 'No test of fit rejects it.', 'It fails tests of fit: ' || rejected_by || '.'),
            if(aic_gap > 10, printf('Its AIC is %.0f above the best, so another fits clearly better.', aic_gap), null),
            if(__spread > 2, printf('Its life expectancies are %.1f times as dispersed as those of one that fits as well.', __spread), null),
            if(
                held_out_rejected_by is null, null,
                printf('It fails a test on the years held out, which had %.2f times the deaths that it expected.', held_out_actual_over_expected)
            ),
            'Of ' || __fitted || ', it is ' || concat_ws(
                ', '
                {% for name, (_, words) in criteria.items() %}, {{ ordinal(name) }} || ' {{ words }}'{% endfor %}
            ) || '.',
            if(relative_dispersion is null and precision_rank is not null, 'Its precision could not be measured.', null)
        ) as why
    from scored
    union all by name
    select * replace (null as trend_findings), 'It cannot be fitted: ' || failure || '.' as why
    from keyed
    where failure is not null
)

{% set verdict %} method, rank, chosen, why, mean_rank, {{ criteria | join(", ") }}, aic_gap {% endset %}
select * exclude (__key, __has_trend, __dispersion, __fitted, __faults, __spread, {{ verdict }}, {{ figures }}), {{ verdict }}, {{ figures }}
from explained
order by __key, rank nulls last, method
