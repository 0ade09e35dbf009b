-- One row per table that `compare_with` names, sex, age at issue, age and year. A table of both
-- sexes serves each, unless it has that sex's own rates too.
select name, each_sex as sex, issue_age, age, year, mu
from {{ source("raw", "compare_with") }} as given
join (values ('F'), ('M')) as sexes(each_sex) on given.sex in (each_sex, 'T')
where mu > 0
qualify given.sex = min(given.sex) over (partition by name, each_sex)
