-- One row per sex, segment, age, calendar year, band of duration and of amount, and category of each
-- factor. Each day and each death is in one row, so any sum under any filter is right.
{{ config(meta={"publish": true}) }}

{% set from_records = qxdb_parent("qxdb_analysis_cells") %}
{% set source = from_records or ref("experience_cells") %}
{% set columns = qxdb_columns(source) %}
{% set keys = (["sex"] + segments() | map("replace", '"', "") | list) if from_records
    else qxdb_columns(source, only_keys=true) | reject("eq", "basis") | list %}
{% set twins = ["", "_amount"] if "exposure_amount" in columns and "deaths_amount" in columns else [""] %}
{% set basis = qxdb_fitted_basis(qxdb_final_rates()) %}
{% set tables = qxdb_expecting_tables(keys, basis) %}
{% set select_factors = from_records and qxdb_has("selection") and qxdb_parent("select_factors") %}
{% set is_rated = qxdb_wrote("qxdb_scores") %}
{% set observed, fitted = ref("experience"), qxdb_experience() %}
{% set is_allowed_for = qxdb_has("select_lives") or is_rated or qxdb_has("late_deaths") %}
{% set fit_keys = keys | select("in", qxdb_columns(observed)) | list if is_allowed_for else [] %}
{% set fit_place = qxdb_listed(fit_keys + ["age", "__fit_year"]) %}

with
    known as (
        select
            *,
            {{ "cohort + age" if from_records and basis == "cohort" else "year" }} as __fit_year
            {{ ", null::integer as __issue_age, null::integer as __duration" if not from_records }}
        from ({{ qxdb_with_known_share(source) }})
        {% if not from_records and "basis" in columns %}
            where basis = '{{ basis }}' or (select count(distinct basis) = 1 from {{ source }})
        {% endif %}
    ),

    -- The exposure at which the table's own rates expect these lives' deaths. Within a row the scores
    -- differ a little, so the multiplier has a term for their variance.
    weighted as (
        select
            known.*,
            {% for w in twins %}
                exposure{{ w }} * __known {{ "* coalesce(factors.factor, 1)" if select_factors }}
                {% if is_rated %}
                    * coalesce(
                        exp(
                            __fading * __mean_score{{ w }}
                            + pow(__fading, 2) * (__mean_square{{ w }} - pow(__mean_score{{ w }}, 2)) / 2
                        ),
                        1
                    )
                {% endif %} as __weight{{ w }},
            {% endfor %}
        from known
        {% if is_rated %} left join (select age, fading as __fading from ({{ qxdb_fadings() }})) using (age) {% endif %}
        {% if select_factors %}
            left join
                {{ select_factors }} as factors
                on __issue_age = factors.issue_age
                and __issue_age + __duration = factors.age
                {% for key in qxdb_factor_keys(select_factors, record_columns()) %}
                    and known.{{ qxdb_listed([key]) }} = factors.{{ qxdb_listed([key]) }}::varchar
                {% endfor %}
        {% endif %}
    ),

    {% if is_allowed_for %}
        -- The fit multiplies each cell's mean allowances. Its rows are scaled to the same total.
        {% for name, relation in (("observed", observed), ("fitted", fitted)) %}
            {{ name }} as (
                select
                    {{ qxdb_listed(fit_keys + ["age"]) }},
                    year as __fit_year,
                    {% for w in twins %}
                        {{ qxdb_exact_sum("exposure" ~ w) if "exposure" ~ w in qxdb_columns(relation) else "null" }}
                        as __{{ name }}{{ w }},
                    {% endfor %}
                from {{ relation }} {{ "where basis = '%s'" % basis if "basis" in qxdb_columns(relation) }}
                group by all
            ),
        {% endfor %}

        scales as (
            select
                {{ fit_place }},
                {% for w in twins %}
                    if(
                        abs({{ qxdb_exact_sum("exposure" ~ w) }} / any_value(__observed{{ w }}) - 1) < 1e-6,
                        any_value(__fitted{{ w }}) / nullif({{ qxdb_exact_sum("__weight" ~ w) }}, 0),
                        1
                    ) as __scale{{ w }},
                {% endfor %}
            from weighted
            join observed using ({{ fit_place }})
            join fitted using ({{ fit_place }})
            group by all
        ),
    {% endif %}

    cells as (
        select
            *,
            {% for w in twins %}
                __weight{{ w }} {{ "* coalesce(__scale%s, 1)" % w if is_allowed_for }} as __as_fitted{{ w }},
            {% endfor %}
        from weighted
        {% if is_allowed_for %} left join scales using ({{ fit_place }}) {% endif %}
    )

select
    {% for key in keys + ["age", "year"] %} cells.{{ qxdb_listed([key]) }}, {% endfor %}
    {% if from_records and not qxdb_has("by_age_alone") %}
        {{ qxdb_band("__duration", [0, 1, 2, 3, 4, 5, 10]) }} as {{ qxdb_free_name("duration") }},
    {% endif %}
    {% if "__band" in columns %} __band as {{ qxdb_free_name("amount_band") }}, {% endif %}
    {% for key in qxdb_factors() %}
        {% if "__category_%d" % loop.index in columns %}
            __category_{{ loop.index }} as {{ qxdb_factor_name(key) }},
        {% endif %}
    {% endfor %}
    {% for w in twins %}
        {{ "sum(deaths)::bigint" if from_records and not w else qxdb_exact_sum("deaths" ~ w) }} as deaths{{ w }},
        {{ qxdb_exact_sum("exposure" ~ w) }} as exposure{{ w }},
    {% endfor %}
    {% for table in tables %}
        {% set mu = "rates_%d.__mu" % loop.index %}
        {% for w in twins %}
            {% set exposed = "__as_fitted" ~ w if table.kind == "table" else "exposure%s * __known" % w %}
            {{ qxdb_exact_sum("coalesce(%s * %s, 0)" % (exposed, mu)) }} as expected_deaths{{ w }}{{ table.suffix }},
            {{ qxdb_exact_sum("if(%s is null, cells.deaths%s, 0)" % (mu, w)) }}
            as deaths_not_covered{{ w }}{{ table.suffix }},
        {% endfor %}
    {% endfor %}
from cells
{% for table in tables %}
        {% set rates = "rates_%d" % loop.index %}
    left join
        {{ table.rates }} as {{ rates }}
        {% if table.is_select %}
            on {{ rates }}.__issue_age = cells.__issue_age and {{ rates }}.age = cells.__issue_age + __duration
        {% else %} on {{ rates }}.age = cells.age
        {% endif %}
        {% if table.is_dated %}
            and {{ rates }}.__year = {{ "year" if table.kind == "compared" else "__fit_year" }}
        {% endif %}
        {% for key in table["keys"] %}
            and {{ rates }}.{{ qxdb_listed([key]) }}::varchar
            is not distinct from cells.{{ qxdb_listed([key]) }}::varchar
        {% endfor %}
{% endfor %}
group by all
order by all
