-- One row per leading population, sex, age and year, with its force of mortality.

select population, sex, age, width, year, last_year, {{ force_of_mortality() }} as mu
from {{ source("raw", "leaders") }}
