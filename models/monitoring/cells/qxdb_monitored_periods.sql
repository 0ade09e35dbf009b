-- One row per year that is monitored. Cells are of whole years, which have no season.
select distinct
    year as period_number,
    make_date(year, 1, 1) as period_start,
    make_date(year, 12, 31) as period_end,
    1 as season,
    1 as known,
    false as lacks_deaths
from {{ ref("experience_cells") }}
where make_date(year, 1, 1) >= {{ setting("monitor_since") }}
order by 1
