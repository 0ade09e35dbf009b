-- One row per row of `experience`, with each day of exposure weighted by the life's multiplier. Deaths
-- over that exposure are the rates of a life whose multiplier is 1.
{{ config(meta={"publish": true}) }}

{% set cells = qxdb_parent("ultimate_experience") or ref("experience") %}
{% set columns = qxdb_columns(cells) %}
{% set known = ["sex", "basis", "age", "year"] + segments() | map("replace", '"', "") | list %}
{% set places = {
    "own": columns | select("in", known) | list,
    "book": columns | select("in", ["sex", "basis", "age", "year"]) | list,
} %}
{% if "width" in columns or "last_year" in columns %}
    {% do exceptions.raise_compiler_error("study.yml sets factors, so experience must be by single ages and years.") %}
{% endif %}

with
    triangles as (
        select
            {{ unpacked_keys() }},
            basis,
            age,
            year - (basis = 'cohort' and is_before)::integer as year,
            columns('^__(days|multiplier)')
        from {{ ref("qxdb_multipliers") }}, (values ('period'), ('cohort')) as bases(basis)
        where
            {% if "basis" in columns %} basis in (select basis from {{ cells }})
            {% else %} basis = '{{ "cohort" if var("cells", "") == "lexis_parallelograms" else "period" }}'
            {% endif %}
    ),

    -- A segment that the records do not have takes the whole book's mean.
    own as ({{ qxdb_mean_multipliers(qxdb_listed(places.own), "triangles") }}),
    book as ({{ qxdb_mean_multipliers(qxdb_listed(places.book), "triangles") }})

select
    {% for name in columns %}
        {% set central = name | replace("initial_", "") %}
        {% set multiplier = central | replace("exposure", "__multiplier") %}
        cells.{{ qxdb_listed([name]) }}
        {% if central in columns and central[8:] in weights() | map("first") | list and central.startswith("exposure") %}
            + cells.{{ central }} * (coalesce(own.{{ multiplier }}, book.{{ multiplier }}, 1) - 1)
        {% endif %} as {{ qxdb_listed([name]) }},
    {% endfor %}
from {{ cells }} as cells
left join own using ({{ qxdb_listed(places.own) }})
left join book using ({{ qxdb_listed(places.book) }})
order by all
