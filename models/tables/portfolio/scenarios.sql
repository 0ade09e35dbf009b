-- One row per reserve that model_risk compares with the chosen one. To try another, add a row.
--   method: a closure, with its options; or 'chosen', for the study's own.
--   open_table: the rates that it closes. With 'chosen', null is mortality_table itself.
--   q_factor: on every q but the last.
--   extra_deaths: in each year, at the oldest age with a death.

select * replace (json_merge_patch(json_object('along', {{ setting("along") }}), options) as options)
from (values
    -- scenario              method               open_table   options                q_factor, interest_change, extra_deaths
    ('base',                 'chosen',            null,        '{}',                  1,    0,      0),
    ('base',                 'denuit_goderniaux', 'fitted',    '{}',                  1,    0,      0),
    ('base',                 'kannisto',          'fitted',    '{}',                  1,    0,      0),
    ('base',                 'coale_kisker',      'fitted',    '{}',                  1,    0,      0),
    ('base',                 'quadratic_logit',   'fitted',    '{}',                  1,    0,      0),
    ('base',                 'lindbergson',       'fitted',    '{}',                  1,    0,      0),
    {%- if qxdb_has("reference") %}
    ('reference table',      'denuit_goderniaux', 'reference', '{"replace_from": 130}', 1,  0,      0),
    ('static reference',     'chosen',            'static',    '{}',                  1,    0,      0),
    {%- endif %}
    {%- if qxdb_has("projection") %}
    ('long-term rate up 0.5%',   'chosen', 'long_term_up',   '{}',                    1,    0,      0),
    ('long-term rate down 0.5%', 'chosen', 'long_term_down', '{}',                    1,    0,      0),
    {%- endif %}
    {%- if qxdb_plan("has_excess") %}
    ('excess fades twice as fast', 'chosen', 'half_life_halved',  '{}',               1,    0,      0),
    ('excess fades half as fast',  'chosen', 'half_life_doubled', '{}',               1,    0,      0),
    {%- endif %}
    ('c up 10%',             'denuit_goderniaux', 'fitted',    '{"stress": 1.1}',     1,    0,      0),
    ('c down 10%',           'denuit_goderniaux', 'fitted',    '{"stress": 0.9}',     1,    0,      0),
    ('slope up 10%',         'kannisto',          'fitted',    '{"stress": 1.1}',     1,    0,      0),
    ('slope down 10%',       'kannisto',          'fitted',    '{"stress": 0.9}',     1,    0,      0),
    ('mu_110 of 1.2',        'coale_kisker',      'fitted',    '{"mu_110": 1.2}',     1,    0,      0),
    ('mu_110 of 0.6',        'coale_kisker',      'fitted',    '{"mu_110": 0.6}',     1,    0,      0),
    ('pivot at 105',         'quadratic_logit',   'fitted',    '{"pivot_age": 105}',  1,    0,      0),
    ('pivot at 115',         'quadratic_logit',   'fitted',    '{"pivot_age": 115}',  1,    0,      0),
    ('k up 10%',             'lindbergson',       'fitted',    '{"stress": 1.1}',     1,    0,      0),
    ('k down 10%',           'lindbergson',       'fitted',    '{"stress": 0.9}',     1,    0,      0),
    ('a death more',         'chosen',            null,        '{}',                  1,    0,      1),
    ('a death fewer',        'chosen',            null,        '{}',                  1,    0,      -1),
    ('interest up 0.5%',     'chosen',            null,        '{}',                  1,    0.005,  0),
    ('interest down 0.5%',   'chosen',            null,        '{}',                  1,    -0.005, 0),
    {%- if qxdb_has("death_benefits") %}
    ('Solvency II mortality', 'chosen',           null,        '{}',                  1.15, 0,      0),
    {%- endif %}
    ('Solvency II longevity', 'chosen',           null,        '{}',                  0.8,  0,      0)
) as scenarios (scenario, method, open_table, options, q_factor, interest_change, extra_deaths)
