python:
  qxdb.__version__: {type: str}
  qxdb.connect:
    required: ''
    order: [study]
    defaults: {study: None}
  qxdb.register:
    required: connection
    order: [connection]
    defaults: {}
  qxdb.QxdbError:
    bases: [Exception, BaseException, object]
  qxdb.cli.main:
    required: ''
    order: [argv]
    defaults: {argv: None}
  qxdb.plugin.Plugin:
    bases: [BasePlugin, object]
  qxdb.udfs.errors.MethodWarning:
    bases: [UserWarning, Warning, Exception, BaseException, object]
commands:
  qxdb:
    flags:
      -h: {}
      --help: {}
      --version: {}
  qxdb init:
    required: DIR
    order: [DIR]
    flags:
      DIR: {default: None, takes: null}
      --policies: {default: '[]', takes: +}
      --experience: {default: '[]', takes: +}
      --reference: {default: '[]', takes: +}
      --leaders: {default: '[]', takes: +}
      --scale: {default: '[]', takes: +}
      --compare-with: {default: '[]', takes: +}
      --base-year: {default: None, takes: null}
      --start: {default: None, takes: null}
      --end: {default: None, takes: null}
      --table: {default: None, takes: null}
      --query: {default: None, takes: null}
      --sex:
        default: None
        takes: null
        choices: [F, M, T]
      --basis:
        default: None
        takes: null
        choices: [period, cohort]
      --date-order:
        default: None
        takes: null
        choices: [dmy, mdy, ymd]
      --segments: {default: None, takes: +}
      --amount: {default: None, takes: null}
      --set: {default: '[]', takes: null}
      -h: {}
      --help: {}
  qxdb build:
    required: ''
    order: [DIR]
    flags:
      DIR: {default: ., takes: '?'}
      --select: {default: '[]', takes: +}
      -s: {default: '[]', takes: +}
      -h: {}
      --help: {}
  qxdb read:
    required: FILE
    order: [FILE]
    flags:
      FILE: {default: None, takes: +}
      --output: {default: None, takes: null}
      -o: {default: None, takes: null}
      --rejects: {default: None, takes: null}
      --table: {default: None, takes: null}
      --query: {default: None, takes: null}
      --sex:
        default: None
        takes: null
        choices: [F, M, T]
      --basis:
        default: None
        takes: null
        choices: [period, cohort]
      --date-order:
        default: None
        takes: null
        choices: [dmy, mdy, ymd]
      --segments: {default: None, takes: +}
      --amount: {default: None, takes: null}
      --set: {default: '[]', takes: null}
      -h: {}
      --help: {}
  qxdb sql:
    required: ''
    order: [QUERY]
    flags:
      QUERY: {default: None, takes: '?'}
      --study: {default: None, takes: null}
      --output: {default: None, takes: null}
      -o: {default: None, takes: null}
      -h: {}
      --help: {}
  qxdb report:
    required: ''
    order: [DIR]
    flags:
      DIR: {default: ., takes: '?'}
      --study: {default: None, takes: null}
      --output: {default: None, takes: null}
      -o: {default: None, takes: null}
      --version: {default: None, takes: null}
      -h: {}
      --help: {}
  qxdb demo:
    required: ''
    order: [DIR]
    flags:
      DIR: {default: demo, takes: '?'}
      -h: {}
      --help: {}
  qxdb versions:
    required: ''
    order: [DIR]
    flags:
      DIR: {default: ., takes: '?'}
      --study: {default: None, takes: null}
      --table: {default: None, takes: null}
      -h: {}
      --help: {}
  qxdb diff:
    required: NAME, OLD, NEW
    order: [NAME, OLD, NEW, DIR]
    flags:
      NAME: {default: None, takes: null}
      OLD: {default: None, takes: null}
      NEW: {default: None, takes: null}
      DIR: {default: ., takes: '?'}
      --study: {default: None, takes: null}
      -h: {}
      --help: {}
  qxdb label:
    required: LABEL
    order: [LABEL, DIR]
    flags:
      LABEL: {default: None, takes: null}
      DIR: {default: ., takes: '?'}
      --study: {default: None, takes: null}
      --table: {default: None, takes: null}
      --version: {default: None, takes: null}
      -h: {}
      --help: {}
  qxdb verify:
    required: ''
    order: [DIR]
    flags:
      DIR: {default: ., takes: '?'}
      --study: {default: None, takes: null}
      --seal: {default: None, takes: null}
      -h: {}
      --help: {}
  qxdb export:
    required: NAME, --output
    order: [NAME]
    flags:
      NAME: {default: None, takes: null}
      --output: {default: None, takes: null}
      -o: {default: None, takes: null}
      --version: {default: None, takes: null}
      --study: {default: ., takes: null}
      --keep: {default: '[]', takes: null}
      --by:
        default: None
        takes: null
        choices: [year, generation, duration]
      --values:
        default: None
        takes: null
        choices: [q, survivors, improvement]
      --plain: {default: 'False', takes: 0}
      -h: {}
      --help: {}
  qxdb publish:
    required: ''
    order: [DIR]
    flags:
      DIR: {default: ., takes: '?'}
      --study: {default: None, takes: null}
      --to: {default: None, takes: null}
      --schema: {default: None, takes: null}
      -h: {}
      --help: {}
settings:
  encoding: {default: None}
  delimiter: {default: None}
  sheet: {default: None}
  header_line: {default: None}
  read_on: {default: None}
  columns:
    default: '{}'
    choices: [id, sex, birth_date, entry_date, exit_date, status, death_date, issue_date, issue_age, benefit,
      reversion, spouse_birth_date, spouse_sex, guarantee_years, guarantee_end, retirement_age, retirement_date,
      term_years, term_end, indexation]
  sex_codes:
    default: '{}'
    choices: [F, M, reject]
  status_codes:
    default: '{}'
    choices: [alive, dead, reject]
  date_order:
    default: None
    choices: [dmy, mdy, ymd]
  two_digit_years:
    default: '{}'
    choices: [birth_date, entry_date, exit_date, death_date, issue_date, spouse_birth_date, guarantee_end,
      retirement_date, term_end]
  day_zero: {default: None}
  segments: {default: '{}'}
  segment_codes: {default: '{}'}
  amount: {default: None}
  benefit_codes:
    default: '{}'
    choices: [annuity, death]
  issue_ages:
    default: completed
    choices: [completed, nearest, reached]
  decrement: {default: '[]'}
  range: {default: '[]'}
  table_columns:
    default: '{}'
    choices: [sex, basis, age, width, year, last_year, cohort, deaths, exposure, initial_exposure, mu,
      q, survivors, deaths_amount, exposure_amount, exposure_amount_squared, improvement, issue_age, duration]
  sex:
    default: None
    choices: [F, M, T]
  basis:
    default: None
    choices: [period, cohort]
  measure:
    default: None
    choices: [q, mu, survivors, deaths, exposure, headcount, improvement]
  per: {default: None}
  axis:
    default: None
    choices: [year, cohort]
  decimal:
    default: None
    choices: [., ',']
  keep: {default: '{}'}
  part:
    default: None
    choices: [select, ultimate]
  ages:
    default: None
    choices: [completed, nearest, reached]
  convert_ages: {default: None}
  scale_values:
    default: None
    choices: [rates, percent, changes, percent_changes, yearly_factors, cumulative_factors, log_rates]
  format: {default: '1'}
  policies: {default: '[]'}
  experience: {default: '[]'}
  reference: {default: '[]'}
  leaders: {default: '[]'}
  scale: {default: '[]'}
  compare_with: {default: '[]'}
  base_year: {default: None}
  projection: {default: '[]'}
  long_term_rate: {default: '0.015'}
  exclude_years: {default: '[2020, 2021, 2022]'}
  fit: {default: '[]'}
  closure: {default: '[]'}
  selection:
    default: none
    choices: [none, fitted, reference]
  start: {default: None}
  end: {default: None}
  max_rejected_share: {default: '0.01'}
  unusual_mortality:
    default: '{}'
    choices: [reference, leaders, portfolio]
  confidence_level: {default: '0.95'}
  min_deaths: {default: '5'}
  min_lives: {default: '0'}
  weights:
    default: lives
    choices: [lives, amounts]
  amount_bands: {default: '[]'}
  later_files_replace: {default: 'False'}
  draws: {default: '200'}
  held_out_years: {default: '3'}
  valuation_date: {default: None}
  interest: {default: '0.02'}
  indexation: {default: '0.0'}
  payments_a_year:
    default: '1'
    choices: [1, 2, 4, 12]
  payment_timing:
    default: advance
    choices: [advance, arrears]
  extend_last_year: {default: 'False'}
  benefit:
    default: annuity
    choices: [annuity, death]
  reversion: {default: '0.0'}
  guarantee_years: {default: '0.0'}
  retirement_age: {default: '0.0'}
  term_years: {default: '0.0'}
  proportion_married: {default: '{''F'': 1.0, ''M'': 1.0}'}
  age_gap: {default: '{''F'': 3, ''M'': -3}'}
  memory_limit: {default: None}
  threads: {default: None}
  publish_to: {default: None}
  publish_schema: {default: qxdb}
  (of one file):
    names: [encoding, delimiter, sheet, header_line, read_on, columns, sex_codes, status_codes, date_order,
      two_digit_years, day_zero, segments, segment_codes, amount, benefit_codes, issue_ages, decrement,
      range, table_columns, sex, basis, measure, per, axis, decimal, keep, part, ages, convert_ages, scale_values,
      file, database, table, query, time_zone]
models:
  names: [banded_policy_years, candidate_fits, candidate_recipes, candidate_residuals, candidate_scores,
    candidate_tables, candidate_trends, candidate_validation, crude_rates, data_quality, death_sensitivities,
    decrements, estimation_risk, estimator_comparison, fitted_rates, forecast_backtest, held_out_tables,
    lexis_parallelograms, lexis_squares, lexis_triangles, life_expectancy, lives_in_force, merged_records,
    model_risk, mortality_table, old_age_rates, open_tables, period_weights, policy_days, policy_years,
    portfolio, portfolio_cells, portfolio_rates, product_limits, qxdb_scenario_cells, record_totals, reference_history,
    reference_rates, reference_table, rejects, relativities, repeated_periods, repeated_records, reserve_basis,
    reserve_paths, reserve_risk, reserves, residuals, run_off, scenario_tables, scorecard, select_factors,
    select_table, selection, signed_spells, spell_totals, spells, stg_policies, trends, ultimate_experience,
    validation, valuation_points, valued_points]
dbt_macros:
  qxdb_load:
    required: ''
    order: []
    defaults: {}
  qxdb_publish:
    required: results
    order: [results]
    defaults: {}
  qxdb_track:
    required: ''
    order: []
    defaults: {}
  setting:
    required: name
    order: [name]
    defaults: {}
  key_columns:
    required: ''
    order: []
    defaults: {}
  last_year_valued:
    required: ''
    order: []
    defaults: {}
  run_off_horizon:
    required: relation
    order: [relation, last_age]
    defaults: {last_age: '130'}
  single_cells:
    required: relation
    order: [relation]
    defaults: {}
  force_of_mortality:
    required: ''
    order: []
    defaults: {}
  one_row_per:
    required: model, columns
    order: [model, columns, by_keys]
    defaults: {by_keys: 'false'}
  rates_with_basis:
    required: relation
    order: [relation]
    defaults: {}
  with_keys_of:
    required: relation, other
    order: [relation, other]
    defaults: {}
warehouse_macros:
  annuity_at:
    required: sex, age, year, interest
    order: [sex, age, year, interest, version, duration, basis]
    defaults: {version: '''latest''', duration: 'NULL', basis: 'NULL'}
  q_at:
    required: sex, age, year
    order: [sex, age, year, version, duration, basis]
    defaults: {version: '''latest''', duration: 'NULL', basis: 'NULL'}
  table_as_of:
    required: name, moment
    order: [name, moment]
    defaults: {}
  table_version:
    required: name, version
    order: [name, version]
    defaults: {}
  version_as_of:
    required: name, moment
    order: [name, moment]
    defaults: {}
functions:
  actual_expected:
    required: cells, reference
    order: [cells, reference, age_bands, year_bands, level, tolerance, probability, weights, on_error]
    defaults: {age_bands: 'NULL', year_bands: 'NULL', level: '0.95', tolerance: '0.05', probability: '0.9',
      weights: '''lives''', on_error: '''stop'''}
    columns: [age INTEGER, width DOUBLE, year INTEGER, last_year INTEGER, actual DOUBLE, expected DOUBLE,
      ratio DOUBLE, ratio_lower DOUBLE, ratio_upper DOUBLE, credibility DOUBLE, credible_ratio DOUBLE,
      deaths_not_covered DOUBLE]
    accepts:
      weights:
        choices: [lives, amounts]
      on_error:
        choices: [stop, skip]
  actual_expected_parameters:
    required: cells, reference
    order: [cells, reference, age_bands, year_bands, level, tolerance, probability, weights, on_error]
    defaults: {age_bands: 'NULL', year_bands: 'NULL', level: '0.95', tolerance: '0.05', probability: '0.9',
      weights: '''lives''', on_error: '''stop'''}
    columns: [parameter VARCHAR, index INTEGER, value DOUBLE, std_error DOUBLE]
  annuity:
    required: rates
    order: [rates, interest, indexation, along, timing, frequency, deferral, term, extend, guarantee,
      on_error]
    defaults: {interest: '0.0', indexation: '0.0', along: '''cohort''', timing: '''advance''', frequency: '1',
      deferral: '0', term: 'NULL', extend: 'false', guarantee: '0', on_error: '''stop'''}
    columns: [age INTEGER, width DOUBLE, year INTEGER, last_year INTEGER, cohort INTEGER, mu DOUBLE, q
        DOUBLE, annuity DOUBLE]
    accepts:
      along:
        choices: [year, cohort]
      timing:
        choices: [advance, arrears]
      frequency:
        choices: ['1', '2', '4', '12']
      on_error:
        choices: [stop, skip]
  annuity_parameters:
    required: rates
    order: [rates, interest, indexation, along, timing, frequency, deferral, term, extend, guarantee,
      on_error]
    defaults: {interest: '0.0', indexation: '0.0', along: '''cohort''', timing: '''advance''', frequency: '1',
      deferral: '0', term: 'NULL', extend: 'false', guarantee: '0', on_error: '''stop'''}
    columns: [parameter VARCHAR, index INTEGER, value DOUBLE, std_error DOUBLE]
  annuity_two_lives:
    required: rates, spouse_rates
    order: [rates, spouse_rates, age_gap, reversion, interest, indexation, along, timing, frequency, deferral,
      term, extend, guarantee, on_error]
    defaults: {age_gap: '0', reversion: '1.0', interest: '0.0', indexation: '0.0', along: '''cohort''',
      timing: '''advance''', frequency: '1', deferral: '0', term: 'NULL', extend: 'false', guarantee: '0',
      on_error: '''stop'''}
    columns: [age INTEGER, width DOUBLE, year INTEGER, last_year INTEGER, cohort INTEGER, mu DOUBLE, q
        DOUBLE, joint_life DOUBLE, last_survivor DOUBLE, annuity DOUBLE]
    accepts:
      along:
        choices: [year, cohort]
      timing:
        choices: [advance, arrears]
      frequency:
        choices: ['1', '2', '4', '12']
      on_error:
        choices: [stop, skip]
  annuity_two_lives_parameters:
    required: rates, spouse_rates
    order: [rates, spouse_rates, age_gap, reversion, interest, indexation, along, timing, frequency, deferral,
      term, extend, guarantee, on_error]
    defaults: {age_gap: '0', reversion: '1.0', interest: '0.0', indexation: '0.0', along: '''cohort''',
      timing: '''advance''', frequency: '1', deferral: '0', term: 'NULL', extend: 'false', guarantee: '0',
      on_error: '''stop'''}
    columns: [parameter VARCHAR, index INTEGER, value DOUBLE, std_error DOUBLE]
  backtest:
    required: forecasts, observed
    order: [forecasts, observed, group_by, across, on_error]
    defaults: {group_by: 'NULL', across: '''origin''', on_error: '''stop'''}
    columns: [origin INTEGER, horizon INTEGER, age INTEGER, cells INTEGER, mape DOUBLE, rmse DOUBLE, bias
        DOUBLE, coverage DOUBLE]
    accepts:
      group_by:
        choices: [origin, horizon, age]
      on_error:
        choices: [stop, skip]
  backtest_parameters:
    required: forecasts, observed
    order: [forecasts, observed, group_by, across, on_error]
    defaults: {group_by: 'NULL', across: '''origin''', on_error: '''stop'''}
    columns: [parameter VARCHAR, index INTEGER, value DOUBLE, std_error DOUBLE]
  benefit_estimation_risk:
    required: cells, reference, benefits, spouse_rates, selection
    order: [cells, reference, benefits, spouse_rates, selection, draws, seed, level, horizon, interest,
      indexation, timing, frequency, extend, proportion_married, age_gap, weights, on_error]
    defaults: {draws: '200', seed: '0', level: '0.95', horizon: '50', interest: '0.0', indexation: '0.0',
      timing: '''advance''', frequency: '1', extend: 'false', proportion_married: '1.0', age_gap: '0',
      weights: '''lives''', on_error: '''stop'''}
    columns: [quantity VARCHAR, age INTEGER, year INTEGER, estimate DOUBLE, cv DOUBLE, lower DOUBLE, median
        DOUBLE, upper DOUBLE, relative_dispersion DOUBLE, refits INTEGER]
    accepts:
      timing:
        choices: [advance, arrears]
      frequency:
        choices: ['1', '2', '4', '12']
      weights:
        choices: [lives, amounts]
      on_error:
        choices: [stop, skip]
  benefit_estimation_risk_parameters:
    required: cells, reference, benefits, spouse_rates, selection
    order: [cells, reference, benefits, spouse_rates, selection, draws, seed, level, horizon, interest,
      indexation, timing, frequency, extend, proportion_married, age_gap, weights, on_error]
    defaults: {draws: '200', seed: '0', level: '0.95', horizon: '50', interest: '0.0', indexation: '0.0',
      timing: '''advance''', frequency: '1', extend: 'false', proportion_married: '1.0', age_gap: '0',
      weights: '''lives''', on_error: '''stop'''}
    columns: [parameter VARCHAR, index INTEGER, value DOUBLE, std_error DOUBLE]
  benefit_payments:
    required: benefits, rates, spouse_rates, selection
    order: [benefits, rates, spouse_rates, selection, interest, indexation, timing, frequency, extend,
      proportion_married, age_gap, on_error]
    defaults: {interest: '0.0', indexation: '0.0', timing: '''advance''', frequency: '1', extend: 'false',
      proportion_married: '1.0', age_gap: '0', on_error: '''stop'''}
    columns: [years_ahead DOUBLE, payments DOUBLE, discount DOUBLE, amount DOUBLE, expected_in INTEGER]
    accepts:
      timing:
        choices: [advance, arrears]
      frequency:
        choices: ['1', '2', '4', '12']
      on_error:
        choices: [stop, skip]
  benefit_payments_parameters:
    required: benefits, rates, spouse_rates, selection
    order: [benefits, rates, spouse_rates, selection, interest, indexation, timing, frequency, extend,
      proportion_married, age_gap, on_error]
    defaults: {interest: '0.0', indexation: '0.0', timing: '''advance''', frequency: '1', extend: 'false',
      proportion_married: '1.0', age_gap: '0', on_error: '''stop'''}
    columns: [parameter VARCHAR, index INTEGER, value DOUBLE, std_error DOUBLE]
  close_by_each:
    required: closures, rates
    order: [closures, rates, method, options, first_year, last_cohort, whole_ages, on_error]
    defaults: {method: '''method''', options: 'NULL', first_year: 'NULL', last_cohort: 'NULL', whole_ages: 'NULL',
      on_error: '''stop'''}
    columns: [age INTEGER, year INTEGER, q DOUBLE]
    accepts:
      on_error:
        choices: [stop, skip]
  close_by_each_parameters:
    required: closures, rates
    order: [closures, rates, method, options, first_year, last_cohort, whole_ages, on_error]
    defaults: {method: '''method''', options: 'NULL', first_year: 'NULL', last_cohort: 'NULL', whole_ages: 'NULL',
      on_error: '''stop'''}
    columns: [parameter VARCHAR, index INTEGER, value DOUBLE, std_error DOUBLE]
  close_coale_kisker:
    required: rates
    order: [rates, mu_110, replace_from, last_age, along, rising_from, on_error]
    defaults: {mu_110: '1.0', replace_from: '80', last_age: '130', along: '''year''', rising_from: 'NULL',
      on_error: '''stop'''}
    columns: [age INTEGER, width DOUBLE, year INTEGER, last_year INTEGER, cohort INTEGER, mu DOUBLE, q
        DOUBLE]
    accepts:
      along:
        choices: [year, cohort]
      on_error:
        choices: [stop, skip]
  close_coale_kisker_parameters:
    required: rates
    order: [rates, mu_110, replace_from, last_age, along, rising_from, on_error]
    defaults: {mu_110: '1.0', replace_from: '80', last_age: '130', along: '''year''', rising_from: 'NULL',
      on_error: '''stop'''}
    columns: [parameter VARCHAR, index INTEGER, value DOUBLE, std_error DOUBLE]
  close_denuit_goderniaux:
    required: rates
    order: [rates, fit_from, replace_from, last_age, blend, along, stress, rising_from, on_error]
    defaults: {fit_from: 'NULL', replace_from: 'NULL', last_age: '130', blend: '3', along: '''year''',
      stress: '1.0', rising_from: 'NULL', on_error: '''stop'''}
    columns: [age INTEGER, width DOUBLE, year INTEGER, last_year INTEGER, cohort INTEGER, mu DOUBLE, q
        DOUBLE]
    accepts:
      along:
        choices: [year, cohort]
      on_error:
        choices: [stop, skip]
  close_denuit_goderniaux_parameters:
    required: rates
    order: [rates, fit_from, replace_from, last_age, blend, along, stress, rising_from, on_error]
    defaults: {fit_from: 'NULL', replace_from: 'NULL', last_age: '130', blend: '3', along: '''year''',
      stress: '1.0', rising_from: 'NULL', on_error: '''stop'''}
    columns: [parameter VARCHAR, index INTEGER, value DOUBLE, std_error DOUBLE]
  close_each:
    required: rates
    order: [rates, method, options, on_error]
    defaults: {method: '''method''', options: 'NULL', on_error: '''stop'''}
    columns: [age INTEGER, width DOUBLE, year INTEGER, last_year INTEGER, cohort INTEGER, mu DOUBLE, q
        DOUBLE]
    accepts:
      on_error:
        choices: [stop, skip]
  close_each_parameters:
    required: rates
    order: [rates, method, options, on_error]
    defaults: {method: '''method''', options: 'NULL', on_error: '''stop'''}
    columns: [parameter VARCHAR, index INTEGER, value DOUBLE, std_error DOUBLE]
  close_kannisto:
    required: rates
    order: [rates, fit_from, replace_from, last_age, blend, along, stress, rising_from, on_error]
    defaults: {fit_from: 'NULL', replace_from: 'NULL', last_age: '130', blend: '3', along: '''year''',
      stress: '1.0', rising_from: 'NULL', on_error: '''stop'''}
    columns: [age INTEGER, width DOUBLE, year INTEGER, last_year INTEGER, cohort INTEGER, mu DOUBLE, q
        DOUBLE]
    accepts:
      along:
        choices: [year, cohort]
      on_error:
        choices: [stop, skip]
  close_kannisto_parameters:
    required: rates
    order: [rates, fit_from, replace_from, last_age, blend, along, stress, rising_from, on_error]
    defaults: {fit_from: 'NULL', replace_from: 'NULL', last_age: '130', blend: '3', along: '''year''',
      stress: '1.0', rising_from: 'NULL', on_error: '''stop'''}
    columns: [parameter VARCHAR, index INTEGER, value DOUBLE, std_error DOUBLE]
  close_lindbergson:
    required: rates
    order: [rates, fit_from, replace_from, last_age, blend, along, stress, hinge_age, rising_from, on_error]
    defaults: {fit_from: 'NULL', replace_from: 'NULL', last_age: '130', blend: '3', along: '''year''',
      stress: '1.0', hinge_age: 'NULL', rising_from: 'NULL', on_error: '''stop'''}
    columns: [age INTEGER, width DOUBLE, year INTEGER, last_year INTEGER, cohort INTEGER, mu DOUBLE, q
        DOUBLE]
    accepts:
      along:
        choices: [year, cohort]
      on_error:
        choices: [stop, skip]
  close_lindbergson_parameters:
    required: rates
    order: [rates, fit_from, replace_from, last_age, blend, along, stress, hinge_age, rising_from, on_error]
    defaults: {fit_from: 'NULL', replace_from: 'NULL', last_age: '130', blend: '3', along: '''year''',
      stress: '1.0', hinge_age: 'NULL', rising_from: 'NULL', on_error: '''stop'''}
    columns: [parameter VARCHAR, index INTEGER, value DOUBLE, std_error DOUBLE]
  close_quadratic_logit:
    required: rates
    order: [rates, join_age, pivot_age, pivot_slope, pivot_year, last_age, along, rising_from, on_error]
    defaults: {join_age: 'NULL', pivot_age: '110', pivot_slope: '0.0', pivot_year: 'NULL', last_age: '130',
      along: '''year''', rising_from: 'NULL', on_error: '''stop'''}
    columns: [age INTEGER, width DOUBLE, year INTEGER, last_year INTEGER, cohort INTEGER, mu DOUBLE, q
        DOUBLE]
    accepts:
      along:
        choices: [year, cohort]
      on_error:
        choices: [stop, skip]
  close_quadratic_logit_parameters:
    required: rates
    order: [rates, join_age, pivot_age, pivot_slope, pivot_year, last_age, along, rising_from, on_error]
    defaults: {join_age: 'NULL', pivot_age: '110', pivot_slope: '0.0', pivot_year: 'NULL', last_age: '130',
      along: '''year''', rising_from: 'NULL', on_error: '''stop'''}
    columns: [parameter VARCHAR, index INTEGER, value DOUBLE, std_error DOUBLE]
  crude_binomial:
    required: cells
    order: [cells, level, weights, on_error]
    defaults: {level: '0.95', weights: '''lives''', on_error: '''stop'''}
    columns: [age INTEGER, width DOUBLE, year INTEGER, last_year INTEGER, cohort INTEGER, mu DOUBLE, q
        DOUBLE, q_lower DOUBLE, q_upper DOUBLE, deaths DOUBLE, initial_exposure DOUBLE]
    accepts:
      weights:
        choices: [lives, amounts]
      on_error:
        choices: [stop, skip]
  crude_binomial_parameters:
    required: cells
    order: [cells, level, weights, on_error]
    defaults: {level: '0.95', weights: '''lives''', on_error: '''stop'''}
    columns: [parameter VARCHAR, index INTEGER, value DOUBLE, std_error DOUBLE]
  crude_hoem:
    required: cells
    order: [cells, level, conversion, weights, on_error]
    defaults: {level: '0.95', conversion: '''exponential''', weights: '''lives''', on_error: '''stop'''}
    columns: [age INTEGER, width DOUBLE, year INTEGER, last_year INTEGER, cohort INTEGER, mu DOUBLE, q
        DOUBLE, q_lower DOUBLE, q_upper DOUBLE, deaths DOUBLE, exposure DOUBLE]
    accepts:
      conversion:
        choices: [exponential, midpoint, identity]
      weights:
        choices: [lives, amounts]
      on_error:
        choices: [stop, skip]
  crude_hoem_parameters:
    required: cells
    order: [cells, level, conversion, weights, on_error]
    defaults: {level: '0.95', conversion: '''exponential''', weights: '''lives''', on_error: '''stop'''}
    columns: [parameter VARCHAR, index INTEGER, value DOUBLE, std_error DOUBLE]
  death_benefit:
    required: rates
    order: [rates, interest, indexation, along, timing, deferral, term, extend, on_error]
    defaults: {interest: '0.0', indexation: '0.0', along: '''cohort''', timing: '''end_of_year''', deferral: '0',
      term: 'NULL', extend: 'false', on_error: '''stop'''}
    columns: [age INTEGER, width DOUBLE, year INTEGER, last_year INTEGER, cohort INTEGER, mu DOUBLE, q
        DOUBLE, death_benefit DOUBLE]
    accepts:
      along:
        choices: [year, cohort]
      timing:
        choices: [end_of_year, at_death]
      on_error:
        choices: [stop, skip]
  death_benefit_parameters:
    required: rates
    order: [rates, interest, indexation, along, timing, deferral, term, extend, on_error]
    defaults: {interest: '0.0', indexation: '0.0', along: '''cohort''', timing: '''end_of_year''', deferral: '0',
      term: 'NULL', extend: 'false', on_error: '''stop'''}
    columns: [parameter VARCHAR, index INTEGER, value DOUBLE, std_error DOUBLE]
  estimation_risk:
    required: cells, reference, in_force
    order: [cells, reference, in_force, draws, seed, level, horizon, interest, indexation, timing, frequency,
      extend, weights, on_error]
    defaults: {draws: '200', seed: '0', level: '0.95', horizon: '50', interest: '0.0', indexation: '0.0',
      timing: '''advance''', frequency: '1', extend: 'false', weights: '''lives''', on_error: '''stop'''}
    columns: [quantity VARCHAR, age INTEGER, year INTEGER, estimate DOUBLE, cv DOUBLE, lower DOUBLE, median
        DOUBLE, upper DOUBLE, relative_dispersion DOUBLE, refits INTEGER]
    accepts:
      timing:
        choices: [advance, arrears]
      frequency:
        choices: ['1', '2', '4', '12']
      weights:
        choices: [lives, amounts]
      on_error:
        choices: [stop, skip]
  estimation_risk_parameters:
    required: cells, reference, in_force
    order: [cells, reference, in_force, draws, seed, level, horizon, interest, indexation, timing, frequency,
      extend, weights, on_error]
    defaults: {draws: '200', seed: '0', level: '0.95', horizon: '50', interest: '0.0', indexation: '0.0',
      timing: '''advance''', frequency: '1', extend: 'false', weights: '''lives''', on_error: '''stop'''}
    columns: [parameter VARCHAR, index INTEGER, value DOUBLE, std_error DOUBLE]
  expected_payments:
    required: in_force, rates
    order: [in_force, rates, interest, indexation, timing, frequency, extend, on_error]
    defaults: {interest: '0.0', indexation: '0.0', timing: '''advance''', frequency: '1', extend: 'false',
      on_error: '''stop'''}
    columns: [years_ahead DOUBLE, payments DOUBLE, discount DOUBLE, amount DOUBLE]
    accepts:
      timing:
        choices: [advance, arrears]
      frequency:
        choices: ['1', '2', '4', '12']
      on_error:
        choices: [stop, skip]
  expected_payments_parameters:
    required: in_force, rates
    order: [in_force, rates, interest, indexation, timing, frequency, extend, on_error]
    defaults: {interest: '0.0', indexation: '0.0', timing: '''advance''', frequency: '1', extend: 'false',
      on_error: '''stop'''}
    columns: [parameter VARCHAR, index INTEGER, value DOUBLE, std_error DOUBLE]
  find_selection:
    required: cells
    order: [cells, longest, significance, level, weights, on_error]
    defaults: {longest: '25', significance: '0.01', level: '0.95', weights: '''lives''', on_error: '''stop'''}
    columns: [duration INTEGER, actual DOUBLE, expected DOUBLE, ratio DOUBLE, ratio_lower DOUBLE, ratio_upper
        DOUBLE, factor DOUBLE, factor_lower DOUBLE, factor_upper DOUBLE, p_value DOUBLE, select_years
        INTEGER]
    accepts:
      weights:
        choices: [lives, amounts]
      on_error:
        choices: [stop, skip]
  find_selection_parameters:
    required: cells
    order: [cells, longest, significance, level, weights, on_error]
    defaults: {longest: '25', significance: '0.01', level: '0.95', weights: '''lives''', on_error: '''stop'''}
    columns: [parameter VARCHAR, index INTEGER, value DOUBLE, std_error DOUBLE]
  fit_each:
    required: cells, reference
    order: [cells, reference, hold_until, weights, on_error]
    defaults: {hold_until: 'NULL', weights: '''lives''', on_error: '''stop'''}
    columns: [age INTEGER, width DOUBLE, year INTEGER, last_year INTEGER, cohort INTEGER, mu DOUBLE, q
        DOUBLE]
    accepts:
      weights:
        choices: [lives, amounts]
      on_error:
        choices: [stop, skip]
  fit_each_parameters:
    required: cells, reference
    order: [cells, reference, hold_until, weights, on_error]
    defaults: {hold_until: 'NULL', weights: '''lives''', on_error: '''stop'''}
    columns: [parameter VARCHAR, index INTEGER, value DOUBLE, std_error DOUBLE]
  graduate_kernel:
    required: cells
    order: [cells, bandwidth, kernel, level, along, weights, on_error]
    defaults: {bandwidth: 'NULL', kernel: '''gaussian''', level: '0.95', along: '''year''', weights: '''lives''',
      on_error: '''stop'''}
    columns: [age INTEGER, width DOUBLE, year INTEGER, last_year INTEGER, cohort INTEGER, mu DOUBLE, q
        DOUBLE, q_lower DOUBLE, q_upper DOUBLE]
    accepts:
      kernel:
        choices: [gaussian, epanechnikov]
      along:
        choices: [year, cohort]
      weights:
        choices: [lives, amounts]
      on_error:
        choices: [stop, skip]
  graduate_kernel_parameters:
    required: cells
    order: [cells, bandwidth, kernel, level, along, weights, on_error]
    defaults: {bandwidth: 'NULL', kernel: '''gaussian''', level: '0.95', along: '''year''', weights: '''lives''',
      on_error: '''stop'''}
    columns: [parameter VARCHAR, index INTEGER, value DOUBLE, std_error DOUBLE]
  graduate_kimeldorf_jones:
    required: cells, reference
    order: [cells, reference, spread, correlation, level, along, weights, on_error]
    defaults: {spread: 'NULL', correlation: 'NULL', level: '0.95', along: '''year''', weights: '''lives''',
      on_error: '''stop'''}
    columns: [age INTEGER, width DOUBLE, year INTEGER, last_year INTEGER, cohort INTEGER, mu DOUBLE, q
        DOUBLE, q_lower DOUBLE, q_upper DOUBLE]
    accepts:
      along:
        choices: [year, cohort]
      weights:
        choices: [lives, amounts]
      on_error:
        choices: [stop, skip]
  graduate_kimeldorf_jones_parameters:
    required: cells, reference
    order: [cells, reference, spread, correlation, level, along, weights, on_error]
    defaults: {spread: 'NULL', correlation: 'NULL', level: '0.95', along: '''year''', weights: '''lives''',
      on_error: '''stop'''}
    columns: [parameter VARCHAR, index INTEGER, value DOUBLE, std_error DOUBLE]
  graduate_law:
    required: cells
    order: [cells, law, first_age, last_age, neighbours, level, along, weights, on_error]
    defaults: {law: '''makeham''', first_age: 'NULL', last_age: 'NULL', neighbours: '0', level: '0.95',
      along: '''year''', weights: '''lives''', on_error: '''stop'''}
    columns: [age INTEGER, width DOUBLE, year INTEGER, last_year INTEGER, cohort INTEGER, mu DOUBLE, q
        DOUBLE, q_lower DOUBLE, q_upper DOUBLE]
    accepts:
      law:
        choices: [gompertz, makeham, kannisto, beard, thatcher, lindbergson, heligman_pollard]
      along:
        choices: [year, cohort]
      weights:
        choices: [lives, amounts]
      on_error:
        choices: [stop, skip]
  graduate_law_parameters:
    required: cells
    order: [cells, law, first_age, last_age, neighbours, level, along, weights, on_error]
    defaults: {law: '''makeham''', first_age: 'NULL', last_age: 'NULL', neighbours: '0', level: '0.95',
      along: '''year''', weights: '''lives''', on_error: '''stop'''}
    columns: [parameter VARCHAR, index INTEGER, value DOUBLE, std_error DOUBLE]
  graduate_local:
    required: cells
    order: [cells, span, degree, likelihood, level, along, weights, on_error]
    defaults: {span: 'NULL', degree: 'NULL', likelihood: 'NULL', level: '0.95', along: '''year''', weights: '''lives''',
      on_error: '''stop'''}
    columns: [age INTEGER, width DOUBLE, year INTEGER, last_year INTEGER, cohort INTEGER, mu DOUBLE, q
        DOUBLE, q_lower DOUBLE, q_upper DOUBLE]
    accepts:
      likelihood:
        choices: [poisson, binomial, gaussian, gaussian_logit]
      along:
        choices: [year, cohort]
      weights:
        choices: [lives, amounts]
      on_error:
        choices: [stop, skip]
  graduate_local_parameters:
    required: cells
    order: [cells, span, degree, likelihood, level, along, weights, on_error]
    defaults: {span: 'NULL', degree: 'NULL', likelihood: 'NULL', level: '0.95', along: '''year''', weights: '''lives''',
      on_error: '''stop'''}
    columns: [parameter VARCHAR, index INTEGER, value DOUBLE, std_error DOUBLE]
  graduate_moving_average:
    required: cells
    order: [cells, points, direction, centred, level, along, weights, on_error]
    defaults: {points: 'NULL', direction: '''age''', centred: 'true', level: '0.95', along: '''year''',
      weights: '''lives''', on_error: '''stop'''}
    columns: [age INTEGER, width DOUBLE, year INTEGER, last_year INTEGER, cohort INTEGER, mu DOUBLE, q
        DOUBLE, q_lower DOUBLE, q_upper DOUBLE]
    accepts:
      direction:
        choices: [age, lines]
      along:
        choices: [year, cohort]
      weights:
        choices: [lives, amounts]
      on_error:
        choices: [stop, skip]
  graduate_moving_average_parameters:
    required: cells
    order: [cells, points, direction, centred, level, along, weights, on_error]
    defaults: {points: 'NULL', direction: '''age''', centred: 'true', level: '0.95', along: '''year''',
      weights: '''lives''', on_error: '''stop'''}
    columns: [parameter VARCHAR, index INTEGER, value DOUBLE, std_error DOUBLE]
  graduate_psplines:
    required: cells
    order: [cells, smoothing, degree, knots, line_knots, differences, level, along, weights, on_error]
    defaults: {smoothing: 'NULL', degree: '3', knots: '5', line_knots: '5', differences: '2', level: '0.95',
      along: '''year''', weights: '''lives''', on_error: '''stop'''}
    columns: [age INTEGER, width DOUBLE, year INTEGER, last_year INTEGER, cohort INTEGER, mu DOUBLE, q
        DOUBLE, q_lower DOUBLE, q_upper DOUBLE]
    accepts:
      along:
        choices: [year, cohort]
      weights:
        choices: [lives, amounts]
      on_error:
        choices: [stop, skip]
  graduate_psplines_parameters:
    required: cells
    order: [cells, smoothing, degree, knots, line_knots, differences, level, along, weights, on_error]
    defaults: {smoothing: 'NULL', degree: '3', knots: '5', line_knots: '5', differences: '2', level: '0.95',
      along: '''year''', weights: '''lives''', on_error: '''stop'''}
    columns: [parameter VARCHAR, index INTEGER, value DOUBLE, std_error DOUBLE]
  graduate_whittaker:
    required: cells
    order: [cells, smoothing, differences, likelihood, level, along, weights, on_error]
    defaults: {smoothing: 'NULL', differences: '2', likelihood: '''poisson''', level: '0.95', along: '''year''',
      weights: '''lives''', on_error: '''stop'''}
    columns: [age INTEGER, width DOUBLE, year INTEGER, last_year INTEGER, cohort INTEGER, mu DOUBLE, q
        DOUBLE, q_lower DOUBLE, q_upper DOUBLE]
    accepts:
      likelihood:
        choices: [poisson, gaussian]
      along:
        choices: [year, cohort]
      weights:
        choices: [lives, amounts]
      on_error:
        choices: [stop, skip]
  graduate_whittaker_parameters:
    required: cells
    order: [cells, smoothing, differences, likelihood, level, along, weights, on_error]
    defaults: {smoothing: 'NULL', differences: '2', likelihood: '''poisson''', level: '0.95', along: '''year''',
      weights: '''lives''', on_error: '''stop'''}
    columns: [parameter VARCHAR, index INTEGER, value DOUBLE, std_error DOUBLE]
  improvement_rates:
    required: rates
    order: [rates, on_error]
    defaults: {on_error: '''stop'''}
    columns: [age INTEGER, width DOUBLE, year INTEGER, improvement DOUBLE]
    accepts:
      on_error:
        choices: [stop, skip]
  improvement_rates_parameters:
    required: rates
    order: [rates, on_error]
    defaults: {on_error: '''stop'''}
    columns: [parameter VARCHAR, index INTEGER, value DOUBLE, std_error DOUBLE]
  life_table:
    required: rates
    order: [rates, along, term, radix, extend, on_error]
    defaults: {along: '''year''', term: '20', radix: '1.0', extend: 'false', on_error: '''stop'''}
    columns: [age INTEGER, width DOUBLE, year INTEGER, last_year INTEGER, cohort INTEGER, mu DOUBLE, q
        DOUBLE, survivors DOUBLE, deaths DOUBLE, person_years DOUBLE, e_curtate DOUBLE, e_complete DOUBLE,
      e_partial DOUBLE, e_partial_complete DOUBLE, median_age DOUBLE, entropy DOUBLE]
    accepts:
      along:
        choices: [year, cohort]
      on_error:
        choices: [stop, skip]
  life_table_parameters:
    required: rates
    order: [rates, along, term, radix, extend, on_error]
    defaults: {along: '''year''', term: '20', radix: '1.0', extend: 'false', on_error: '''stop'''}
    columns: [parameter VARCHAR, index INTEGER, value DOUBLE, std_error DOUBLE]
  match_transition:
    required: rates, leaders
    order: [rates, leaders, horizon, matching, match_age, across, later_years, interpolate, moving_average,
      on_error]
    defaults: {horizon: '50', matching: '''empirical''', match_age: 'NULL', across: '''population''',
      later_years: 'false', interpolate: 'true', moving_average: '1', on_error: '''stop'''}
    columns: [leader VARCHAR, leader_year DOUBLE, age INTEGER, width DOUBLE, year INTEGER, last_year INTEGER,
      cohort INTEGER, mu DOUBLE, q DOUBLE]
    accepts:
      matching:
        choices: [empirical, exponential, logistic]
      on_error:
        choices: [stop, skip]
  match_transition_parameters:
    required: rates, leaders
    order: [rates, leaders, horizon, matching, match_age, across, later_years, interpolate, moving_average,
      on_error]
    defaults: {horizon: '50', matching: '''empirical''', match_age: 'NULL', across: '''population''',
      later_years: 'false', interpolate: 'true', moving_average: '1', on_error: '''stop'''}
    columns: [parameter VARCHAR, index INTEGER, value DOUBLE, std_error DOUBLE]
  position_adaptive:
    required: cells, reference
    order: [cells, reference, level, weights, on_error]
    defaults: {level: '0.95', weights: '''lives''', on_error: '''stop'''}
    columns: [age INTEGER, width DOUBLE, year INTEGER, last_year INTEGER, cohort INTEGER, mu DOUBLE, q
        DOUBLE, q_lower DOUBLE, q_upper DOUBLE]
    accepts:
      weights:
        choices: [lives, amounts]
      on_error:
        choices: [stop, skip]
  position_adaptive_parameters:
    required: cells, reference
    order: [cells, reference, level, weights, on_error]
    defaults: {level: '0.95', weights: '''lives''', on_error: '''stop'''}
    columns: [parameter VARCHAR, index INTEGER, value DOUBLE, std_error DOUBLE]
  position_brass:
    required: cells, reference
    order: [cells, reference, level, criterion, weights, on_error]
    defaults: {level: '0.95', criterion: '''likelihood''', weights: '''lives''', on_error: '''stop'''}
    columns: [age INTEGER, width DOUBLE, year INTEGER, last_year INTEGER, cohort INTEGER, mu DOUBLE, q
        DOUBLE, q_lower DOUBLE, q_upper DOUBLE]
    accepts:
      criterion:
        choices: [likelihood, least_squares, absolute_error]
      weights:
        choices: [lives, amounts]
      on_error:
        choices: [stop, skip]
  position_brass_parameters:
    required: cells, reference
    order: [cells, reference, level, criterion, weights, on_error]
    defaults: {level: '0.95', criterion: '''likelihood''', weights: '''lives''', on_error: '''stop'''}
    columns: [parameter VARCHAR, index INTEGER, value DOUBLE, std_error DOUBLE]
  position_by_age:
    required: cells, reference
    order: [cells, reference, form, extrapolate, likelihood, level, weights, on_error]
    defaults: {form: '''free''', extrapolate: '''gap''', likelihood: 'NULL', level: '0.95', weights: '''lives''',
      on_error: '''stop'''}
    columns: [age INTEGER, width DOUBLE, year INTEGER, last_year INTEGER, cohort INTEGER, mu DOUBLE, q
        DOUBLE, q_lower DOUBLE, q_upper DOUBLE]
    accepts:
      form:
        choices: [free, tied]
      extrapolate:
        choices: [gap, slope]
      likelihood:
        choices: [binomial, gaussian_logit]
      weights:
        choices: [lives, amounts]
      on_error:
        choices: [stop, skip]
  position_by_age_parameters:
    required: cells, reference
    order: [cells, reference, form, extrapolate, likelihood, level, weights, on_error]
    defaults: {form: '''free''', extrapolate: '''gap''', likelihood: 'NULL', level: '0.95', weights: '''lives''',
      on_error: '''stop'''}
    columns: [parameter VARCHAR, index INTEGER, value DOUBLE, std_error DOUBLE]
  position_credibility:
    required: cells, reference
    order: [cells, reference, rule, spread, across, full_credibility, level, weights, on_error]
    defaults: {rule: '''buhlmann''', spread: 'NULL', across: 'NULL', full_credibility: '1082', level: '0.95',
      weights: '''lives''', on_error: '''stop'''}
    columns: [age INTEGER, width DOUBLE, year INTEGER, last_year INTEGER, cohort INTEGER, mu DOUBLE, q
        DOUBLE, q_lower DOUBLE, q_upper DOUBLE]
    accepts:
      rule:
        choices: [buhlmann, limited_fluctuation, smooth]
      weights:
        choices: [lives, amounts]
      on_error:
        choices: [stop, skip]
  position_credibility_parameters:
    required: cells, reference
    order: [cells, reference, rule, spread, across, full_credibility, level, weights, on_error]
    defaults: {rule: '''buhlmann''', spread: 'NULL', across: 'NULL', full_credibility: '1082', level: '0.95',
      weights: '''lives''', on_error: '''stop'''}
    columns: [parameter VARCHAR, index INTEGER, value DOUBLE, std_error DOUBLE]
  position_ewbank:
    required: cells, reference
    order: [cells, reference, level, along, weights, on_error]
    defaults: {level: '0.95', along: '''year''', weights: '''lives''', on_error: '''stop'''}
    columns: [age INTEGER, width DOUBLE, year INTEGER, last_year INTEGER, cohort INTEGER, mu DOUBLE, q
        DOUBLE, q_lower DOUBLE, q_upper DOUBLE]
    accepts:
      along:
        choices: [year, cohort]
      weights:
        choices: [lives, amounts]
      on_error:
        choices: [stop, skip]
  position_ewbank_parameters:
    required: cells, reference
    order: [cells, reference, level, along, weights, on_error]
    defaults: {level: '0.95', along: '''year''', weights: '''lives''', on_error: '''stop'''}
    columns: [parameter VARCHAR, index INTEGER, value DOUBLE, std_error DOUBLE]
  position_gam:
    required: cells, reference
    order: [cells, reference, smoothing, basis_size, age_term, likelihood, across, choose, level, weights,
      on_error]
    defaults: {smoothing: 'NULL', basis_size: '10', age_term: 'true', likelihood: 'NULL', across: 'NULL',
      choose: 'true', level: '0.95', weights: '''lives''', on_error: '''stop'''}
    columns: [age INTEGER, width DOUBLE, year INTEGER, last_year INTEGER, cohort INTEGER, mu DOUBLE, q
        DOUBLE, q_lower DOUBLE, q_upper DOUBLE]
    accepts:
      likelihood:
        choices: [poisson, binomial, gaussian, gaussian_logit]
      weights:
        choices: [lives, amounts]
      on_error:
        choices: [stop, skip]
  position_gam_parameters:
    required: cells, reference
    order: [cells, reference, smoothing, basis_size, age_term, likelihood, across, choose, level, weights,
      on_error]
    defaults: {smoothing: 'NULL', basis_size: '10', age_term: 'true', likelihood: 'NULL', across: 'NULL',
      choose: 'true', level: '0.95', weights: '''lives''', on_error: '''stop'''}
    columns: [parameter VARCHAR, index INTEGER, value DOUBLE, std_error DOUBLE]
  position_glm:
    required: cells, reference
    order: [cells, reference, terms, level, along, weights, on_error]
    defaults: {terms: 'NULL', level: '0.95', along: '''year''', weights: '''lives''', on_error: '''stop'''}
    columns: [age INTEGER, width DOUBLE, year INTEGER, last_year INTEGER, cohort INTEGER, mu DOUBLE, q
        DOUBLE, q_lower DOUBLE, q_upper DOUBLE]
    accepts:
      terms:
        choices: [age, year, age_year]
      along:
        choices: [year, cohort]
      weights:
        choices: [lives, amounts]
      on_error:
        choices: [stop, skip]
  position_glm_parameters:
    required: cells, reference
    order: [cells, reference, terms, level, along, weights, on_error]
    defaults: {terms: 'NULL', level: '0.95', along: '''year''', weights: '''lives''', on_error: '''stop'''}
    columns: [parameter VARCHAR, index INTEGER, value DOUBLE, std_error DOUBLE]
  position_hannerz:
    required: cells, reference
    order: [cells, reference, c, level, along, weights, on_error]
    defaults: {c: '0.1', level: '0.95', along: '''year''', weights: '''lives''', on_error: '''stop'''}
    columns: [age INTEGER, width DOUBLE, year INTEGER, last_year INTEGER, cohort INTEGER, mu DOUBLE, q
        DOUBLE, q_lower DOUBLE, q_upper DOUBLE]
    accepts:
      along:
        choices: [year, cohort]
      weights:
        choices: [lives, amounts]
      on_error:
        choices: [stop, skip]
  position_hannerz_parameters:
    required: cells, reference
    order: [cells, reference, c, level, along, weights, on_error]
    defaults: {c: '0.1', level: '0.95', along: '''year''', weights: '''lives''', on_error: '''stop'''}
    columns: [parameter VARCHAR, index INTEGER, value DOUBLE, std_error DOUBLE]
  position_local:
    required: cells, reference
    order: [cells, reference, span, degree, age_term, likelihood, across, choose, level, weights, on_error]
    defaults: {span: 'NULL', degree: 'NULL', age_term: 'false', likelihood: 'NULL', across: 'NULL', choose: 'true',
      level: '0.95', weights: '''lives''', on_error: '''stop'''}
    columns: [age INTEGER, width DOUBLE, year INTEGER, last_year INTEGER, cohort INTEGER, mu DOUBLE, q
        DOUBLE, q_lower DOUBLE, q_upper DOUBLE]
    accepts:
      likelihood:
        choices: [poisson, binomial, gaussian, gaussian_logit]
      weights:
        choices: [lives, amounts]
      on_error:
        choices: [stop, skip]
  position_local_parameters:
    required: cells, reference
    order: [cells, reference, span, degree, age_term, likelihood, across, choose, level, weights, on_error]
    defaults: {span: 'NULL', degree: 'NULL', age_term: 'false', likelihood: 'NULL', across: 'NULL', choose: 'true',
      level: '0.95', weights: '''lives''', on_error: '''stop'''}
    columns: [parameter VARCHAR, index INTEGER, value DOUBLE, std_error DOUBLE]
  position_local_ratio:
    required: cells, reference
    order: [cells, reference, span, degree, level, weights, on_error]
    defaults: {span: 'NULL', degree: '1', level: '0.95', weights: '''lives''', on_error: '''stop'''}
    columns: [age INTEGER, width DOUBLE, year INTEGER, last_year INTEGER, cohort INTEGER, mu DOUBLE, q
        DOUBLE, q_lower DOUBLE, q_upper DOUBLE]
    accepts:
      weights:
        choices: [lives, amounts]
      on_error:
        choices: [stop, skip]
  position_local_ratio_parameters:
    required: cells, reference
    order: [cells, reference, span, degree, level, weights, on_error]
    defaults: {span: 'NULL', degree: '1', level: '0.95', weights: '''lives''', on_error: '''stop'''}
    columns: [parameter VARCHAR, index INTEGER, value DOUBLE, std_error DOUBLE]
  position_shift:
    required: cells, reference
    order: [cells, reference, whole_years, level, along, weights, on_error]
    defaults: {whole_years: 'false', level: '0.95', along: '''year''', weights: '''lives''', on_error: '''stop'''}
    columns: [age INTEGER, width DOUBLE, year INTEGER, last_year INTEGER, cohort INTEGER, mu DOUBLE, q
        DOUBLE, q_lower DOUBLE, q_upper DOUBLE]
    accepts:
      along:
        choices: [year, cohort]
      weights:
        choices: [lives, amounts]
      on_error:
        choices: [stop, skip]
  position_shift_parameters:
    required: cells, reference
    order: [cells, reference, whole_years, level, along, weights, on_error]
    defaults: {whole_years: 'false', level: '0.95', along: '''year''', weights: '''lives''', on_error: '''stop'''}
    columns: [parameter VARCHAR, index INTEGER, value DOUBLE, std_error DOUBLE]
  position_smr:
    required: cells, reference
    order: [cells, reference, level, weights, on_error]
    defaults: {level: '0.95', weights: '''lives''', on_error: '''stop'''}
    columns: [age INTEGER, width DOUBLE, year INTEGER, last_year INTEGER, cohort INTEGER, mu DOUBLE, q
        DOUBLE, q_lower DOUBLE, q_upper DOUBLE]
    accepts:
      weights:
        choices: [lives, amounts]
      on_error:
        choices: [stop, skip]
  position_smr_parameters:
    required: cells, reference
    order: [cells, reference, level, weights, on_error]
    defaults: {level: '0.95', weights: '''lives''', on_error: '''stop'''}
    columns: [parameter VARCHAR, index INTEGER, value DOUBLE, std_error DOUBLE]
  project_cliometric:
    required: rates, leaders
    order: [rates, leaders, horizon, model, matching, components, jump_off, match_age, across, later_years,
      interpolate, moving_average, on_error]
    defaults: {horizon: '50', model: '''mixed_pcr''', matching: '''empirical''', components: '3', jump_off: '''fitted''',
      match_age: 'NULL', across: '''population''', later_years: 'false', interpolate: 'true', moving_average: '1',
      on_error: '''stop'''}
    columns: [age INTEGER, width DOUBLE, year INTEGER, last_year INTEGER, cohort INTEGER, mu DOUBLE, q
        DOUBLE, q_lower DOUBLE, q_upper DOUBLE]
    accepts:
      model:
        choices: [mixed_pcr, mixed_pls, brass, cox, tgh05, pcr, pls]
      matching:
        choices: [empirical, exponential, logistic]
      jump_off:
        choices: [fitted, observed]
      on_error:
        choices: [stop, skip]
  project_cliometric_parameters:
    required: rates, leaders
    order: [rates, leaders, horizon, model, matching, components, jump_off, match_age, across, later_years,
      interpolate, moving_average, on_error]
    defaults: {horizon: '50', model: '''mixed_pcr''', matching: '''empirical''', components: '3', jump_off: '''fitted''',
      match_age: 'NULL', across: '''population''', later_years: 'false', interpolate: 'true', moving_average: '1',
      on_error: '''stop'''}
    columns: [parameter VARCHAR, index INTEGER, value DOUBLE, std_error DOUBLE]
  project_composite:
    required: rates, leaders
    order: [rates, leaders, horizon, method, smoothing, matching, match_age, across, later_years, interpolate,
      moving_average, level, on_error]
    defaults: {horizon: '50', method: '''average''', smoothing: '8.0', matching: '''empirical''', match_age: 'NULL',
      across: '''population''', later_years: 'false', interpolate: 'true', moving_average: '1', level: '0.95',
      on_error: '''stop'''}
    columns: [age INTEGER, width DOUBLE, year INTEGER, last_year INTEGER, cohort INTEGER, mu DOUBLE, q
        DOUBLE, q_lower DOUBLE, q_upper DOUBLE]
    accepts:
      method:
        choices: [average, catch_up, best, paper]
      matching:
        choices: [empirical, exponential, logistic]
      on_error:
        choices: [stop, skip]
  project_composite_parameters:
    required: rates, leaders
    order: [rates, leaders, horizon, method, smoothing, matching, match_age, across, later_years, interpolate,
      moving_average, level, on_error]
    defaults: {horizon: '50', method: '''average''', smoothing: '8.0', matching: '''empirical''', match_age: 'NULL',
      across: '''population''', later_years: 'false', interpolate: 'true', moving_average: '1', level: '0.95',
      on_error: '''stop'''}
    columns: [parameter VARCHAR, index INTEGER, value DOUBLE, std_error DOUBLE]
  project_gapc:
    required: cells
    order: [cells, model, horizon, link, jump_off, exclude_years, drift_years, min_cohort_cells, period_arima,
      cohort_arima, match_deaths, drift_risk, level, weights, on_error]
    defaults: {model: '''lee_carter''', horizon: '50', link: '''log''', jump_off: '''fitted''', exclude_years: 'NULL',
      drift_years: 'NULL', min_cohort_cells: '1', period_arima: 'NULL', cohort_arima: 'NULL', match_deaths: 'false',
      drift_risk: 'false', level: '0.95', weights: '''lives''', on_error: '''stop'''}
    columns: [age INTEGER, width DOUBLE, year INTEGER, last_year INTEGER, cohort INTEGER, mu DOUBLE, q
        DOUBLE, q_lower DOUBLE, q_upper DOUBLE]
    accepts:
      model:
        choices: [lee_carter, lee_carter_svd, cbd, apc, renshaw_haberman, m6, m7, m8, plat]
      link:
        choices: [log, logit]
      jump_off:
        choices: [fitted, observed]
      weights:
        choices: [lives, amounts]
      on_error:
        choices: [stop, skip]
  project_gapc_parameters:
    required: cells
    order: [cells, model, horizon, link, jump_off, exclude_years, drift_years, min_cohort_cells, period_arima,
      cohort_arima, match_deaths, drift_risk, level, weights, on_error]
    defaults: {model: '''lee_carter''', horizon: '50', link: '''log''', jump_off: '''fitted''', exclude_years: 'NULL',
      drift_years: 'NULL', min_cohort_cells: '1', period_arima: 'NULL', cohort_arima: 'NULL', match_deaths: 'false',
      drift_risk: 'false', level: '0.95', weights: '''lives''', on_error: '''stop'''}
    columns: [parameter VARCHAR, index INTEGER, value DOUBLE, std_error DOUBLE]
  project_improvement:
    required: cells
    order: [cells, horizon, long_term_rate, convergence_years, taper_ages, exclude_years, across, level,
      weights, on_error]
    defaults: {horizon: '50', long_term_rate: '0.015', convergence_years: '20', taper_ages: '"system".main.list_value(85,
        110)', exclude_years: '"system".main.list_value(2020, 2021, 2022)', across: '''sex''', level: '0.95',
      weights: '''lives''', on_error: '''stop'''}
    columns: [age INTEGER, width DOUBLE, year INTEGER, last_year INTEGER, cohort INTEGER, mu DOUBLE, q
        DOUBLE, q_lower DOUBLE, q_upper DOUBLE]
    accepts:
      weights:
        choices: [lives, amounts]
      on_error:
        choices: [stop, skip]
  project_improvement_parameters:
    required: cells
    order: [cells, horizon, long_term_rate, convergence_years, taper_ages, exclude_years, across, level,
      weights, on_error]
    defaults: {horizon: '50', long_term_rate: '0.015', convergence_years: '20', taper_ages: '"system".main.list_value(85,
        110)', exclude_years: '"system".main.list_value(2020, 2021, 2022)', across: '''sex''', level: '0.95',
      weights: '''lives''', on_error: '''stop'''}
    columns: [parameter VARCHAR, index INTEGER, value DOUBLE, std_error DOUBLE]
  project_li_lee:
    required: cells
    order: [cells, horizon, across, jump_off, exclude_years, drift_years, drift_risk, level, weights,
      on_error]
    defaults: {horizon: '50', across: '''sex''', jump_off: '''fitted''', exclude_years: 'NULL', drift_years: 'NULL',
      drift_risk: 'false', level: '0.95', weights: '''lives''', on_error: '''stop'''}
    columns: [age INTEGER, width DOUBLE, year INTEGER, last_year INTEGER, cohort INTEGER, mu DOUBLE, q
        DOUBLE, q_lower DOUBLE, q_upper DOUBLE]
    accepts:
      jump_off:
        choices: [fitted, observed]
      weights:
        choices: [lives, amounts]
      on_error:
        choices: [stop, skip]
  project_li_lee_parameters:
    required: cells
    order: [cells, horizon, across, jump_off, exclude_years, drift_years, drift_risk, level, weights,
      on_error]
    defaults: {horizon: '50', across: '''sex''', jump_off: '''fitted''', exclude_years: 'NULL', drift_years: 'NULL',
      drift_risk: 'false', level: '0.95', weights: '''lives''', on_error: '''stop'''}
    columns: [parameter VARCHAR, index INTEGER, value DOUBLE, std_error DOUBLE]
  project_pcr:
    required: rates
    order: [rates, horizon, components, selection, jump_off, drift_years, interpolate, moving_average,
      on_error]
    defaults: {horizon: '50', components: '3', selection: '''exhaustive''', jump_off: '''fitted''', drift_years: 'NULL',
      interpolate: 'true', moving_average: '1', on_error: '''stop'''}
    columns: [age INTEGER, width DOUBLE, year INTEGER, last_year INTEGER, cohort INTEGER, mu DOUBLE, q
        DOUBLE, q_lower DOUBLE, q_upper DOUBLE]
    accepts:
      selection:
        choices: [first, nested, stepwise, exhaustive]
      jump_off:
        choices: [fitted, observed]
      on_error:
        choices: [stop, skip]
  project_pcr_parameters:
    required: rates
    order: [rates, horizon, components, selection, jump_off, drift_years, interpolate, moving_average,
      on_error]
    defaults: {horizon: '50', components: '3', selection: '''exhaustive''', jump_off: '''fitted''', drift_years: 'NULL',
      interpolate: 'true', moving_average: '1', on_error: '''stop'''}
    columns: [parameter VARCHAR, index INTEGER, value DOUBLE, std_error DOUBLE]
  project_pls:
    required: rates
    order: [rates, horizon, components, choose, jump_off, drift_years, interpolate, moving_average, on_error]
    defaults: {horizon: '50', components: '3', choose: 'true', jump_off: '''fitted''', drift_years: 'NULL',
      interpolate: 'true', moving_average: '1', on_error: '''stop'''}
    columns: [age INTEGER, width DOUBLE, year INTEGER, last_year INTEGER, cohort INTEGER, mu DOUBLE, q
        DOUBLE, q_lower DOUBLE, q_upper DOUBLE]
    accepts:
      jump_off:
        choices: [fitted, observed]
      on_error:
        choices: [stop, skip]
  project_pls_parameters:
    required: rates
    order: [rates, horizon, components, choose, jump_off, drift_years, interpolate, moving_average, on_error]
    defaults: {horizon: '50', components: '3', choose: 'true', jump_off: '''fitted''', drift_years: 'NULL',
      interpolate: 'true', moving_average: '1', on_error: '''stop'''}
    columns: [parameter VARCHAR, index INTEGER, value DOUBLE, std_error DOUBLE]
  project_random_walk:
    required: rates
    order: [rates, horizon, link, exclude_years, drift_years, drift_risk, level, on_error]
    defaults: {horizon: '50', link: '''logit''', exclude_years: 'NULL', drift_years: 'NULL', drift_risk: 'false',
      level: '0.95', on_error: '''stop'''}
    columns: [age INTEGER, width DOUBLE, year INTEGER, last_year INTEGER, cohort INTEGER, mu DOUBLE, q
        DOUBLE, q_lower DOUBLE, q_upper DOUBLE]
    accepts:
      link:
        choices: [log, logit]
      on_error:
        choices: [stop, skip]
  project_random_walk_parameters:
    required: rates
    order: [rates, horizon, link, exclude_years, drift_years, drift_risk, level, on_error]
    defaults: {horizon: '50', link: '''logit''', exclude_years: 'NULL', drift_years: 'NULL', drift_risk: 'false',
      level: '0.95', on_error: '''stop'''}
    columns: [parameter VARCHAR, index INTEGER, value DOUBLE, std_error DOUBLE]
  project_scale:
    required: rates, scale
    order: [rates, scale, base_year, horizon, first_year, on_error]
    defaults: {base_year: 'NULL', horizon: '50', first_year: 'NULL', on_error: '''stop'''}
    columns: [age INTEGER, width DOUBLE, year INTEGER, last_year INTEGER, cohort INTEGER, mu DOUBLE, q
        DOUBLE]
    accepts:
      on_error:
        choices: [stop, skip]
  project_scale_parameters:
    required: rates, scale
    order: [rates, scale, base_year, horizon, first_year, on_error]
    defaults: {base_year: 'NULL', horizon: '50', first_year: 'NULL', on_error: '''stop'''}
    columns: [parameter VARCHAR, index INTEGER, value DOUBLE, std_error DOUBLE]
  relativities:
    required: cells, reference
    order: [cells, reference, across, factors, level, weights, on_error]
    defaults: {across: '''sex''', factors: 'NULL', level: '0.95', weights: '''lives''', on_error: '''stop'''}
    columns: [factor VARCHAR, category VARCHAR, place INTEGER, is_base BOOLEAN, actual DOUBLE, expected
        DOUBLE, ratio DOUBLE, ratio_lower DOUBLE, ratio_upper DOUBLE, one_way DOUBLE, relativity DOUBLE,
      relativity_lower DOUBLE, relativity_upper DOUBLE, p_value DOUBLE, deaths_not_covered DOUBLE]
    accepts:
      weights:
        choices: [lives, amounts]
      on_error:
        choices: [stop, skip]
  relativities_parameters:
    required: cells, reference
    order: [cells, reference, across, factors, level, weights, on_error]
    defaults: {across: '''sex''', factors: 'NULL', level: '0.95', weights: '''lives''', on_error: '''stop'''}
    columns: [parameter VARCHAR, index INTEGER, value DOUBLE, std_error DOUBLE]
  resample:
    required: cells, rates
    order: [cells, rates, draws, seed, weights, on_error]
    defaults: {draws: '1000', seed: '0', weights: '''lives''', on_error: '''stop'''}
    columns: [draw INTEGER, age INTEGER, width DOUBLE, year INTEGER, last_year INTEGER, deaths DOUBLE,
      exposure DOUBLE, initial_exposure DOUBLE, deaths_amount DOUBLE, exposure_amount DOUBLE, exposure_amount_squared
        DOUBLE]
    accepts:
      weights:
        choices: [lives, amounts]
      on_error:
        choices: [stop, skip]
  resample_parameters:
    required: cells, rates
    order: [cells, rates, draws, seed, weights, on_error]
    defaults: {draws: '1000', seed: '0', weights: '''lives''', on_error: '''stop'''}
    columns: [parameter VARCHAR, index INTEGER, value DOUBLE, std_error DOUBLE]
  residuals:
    required: cells, rates
    order: [cells, rates, likelihood, level, sum_over, span, weights, on_error]
    defaults: {likelihood: '''poisson''', level: '0.95', sum_over: 'NULL', span: '0.5', weights: '''lives''',
      on_error: '''stop'''}
    columns: [age INTEGER, year INTEGER, deaths DOUBLE, exposure DOUBLE, expected_deaths DOUBLE, expected_lower
        DOUBLE, expected_upper DOUBLE, relative_error DOUBLE, response DOUBLE, pearson DOUBLE, deviance
        DOUBLE, response_loess DOUBLE, pearson_loess DOUBLE, deviance_loess DOUBLE]
    accepts:
      likelihood:
        choices: [poisson, binomial]
      sum_over:
        choices: [year, age]
      weights:
        choices: [lives, amounts]
      on_error:
        choices: [stop, skip]
  residuals_parameters:
    required: cells, rates
    order: [cells, rates, likelihood, level, sum_over, span, weights, on_error]
    defaults: {likelihood: '''poisson''', level: '0.95', sum_over: 'NULL', span: '0.5', weights: '''lives''',
      on_error: '''stop'''}
    columns: [parameter VARCHAR, index INTEGER, value DOUBLE, std_error DOUBLE]
  rolling_origins:
    required: history, origins
    order: [history, origins]
    defaults: {}
    columns: [age INTEGER, year INTEGER, deaths INTEGER, exposure INTEGER, last_year INTEGER, cohort INTEGER,
      origin INTEGER]
    accepts: {}
  simulate_benefits:
    required: benefits, rates, spouse_rates, selection, forecast, fitted
    order: [benefits, rates, spouse_rates, selection, forecast, fitted, draws, common_seed, level, interest,
      indexation, timing, frequency, extend, proportion_married, age_gap, on_error]
    defaults: {draws: '2000', common_seed: '0', level: '0.95', interest: '0.0', indexation: '0.0', timing: '''advance''',
      frequency: '1', extend: 'false', proportion_married: '1.0', age_gap: '0', on_error: '''stop'''}
    columns: [reserve_path INTEGER, reserve_on_path DOUBLE, reserve_normal DOUBLE, reserve DOUBLE, reserve_chance
        DOUBLE, reserve_level DOUBLE, reserve_solvency_ii DOUBLE, reserve_own_slope DOUBLE, reserve_spouse_slope
        DOUBLE]
    accepts:
      timing:
        choices: [advance, arrears]
      frequency:
        choices: ['1', '2', '4', '12']
      on_error:
        choices: [stop, skip]
  simulate_benefits_parameters:
    required: benefits, rates, spouse_rates, selection, forecast, fitted
    order: [benefits, rates, spouse_rates, selection, forecast, fitted, draws, common_seed, level, interest,
      indexation, timing, frequency, extend, proportion_married, age_gap, on_error]
    defaults: {draws: '2000', common_seed: '0', level: '0.95', interest: '0.0', indexation: '0.0', timing: '''advance''',
      frequency: '1', extend: 'false', proportion_married: '1.0', age_gap: '0', on_error: '''stop'''}
    columns: [parameter VARCHAR, index INTEGER, value DOUBLE, std_error DOUBLE]
  simulate_gapc:
    required: cells
    order: [cells, model, horizon, draws, seed, parameter_risk, first_year, link, jump_off, exclude_years,
      drift_years, min_cohort_cells, period_arima, cohort_arima, match_deaths, drift_risk, weights, on_error]
    defaults: {model: '''lee_carter''', horizon: '50', draws: '1000', seed: '0', parameter_risk: 'false',
      first_year: 'NULL', link: '''log''', jump_off: '''fitted''', exclude_years: 'NULL', drift_years: 'NULL',
      min_cohort_cells: '1', period_arima: 'NULL', cohort_arima: 'NULL', match_deaths: 'false', drift_risk: 'false',
      weights: '''lives''', on_error: '''stop'''}
    columns: [draw INTEGER, age INTEGER, width DOUBLE, year INTEGER, last_year INTEGER, cohort INTEGER,
      mu DOUBLE, q DOUBLE]
    accepts:
      model:
        choices: [lee_carter, lee_carter_svd, cbd, apc, renshaw_haberman, m6, m7, m8, plat]
      link:
        choices: [log, logit]
      jump_off:
        choices: [fitted, observed]
      weights:
        choices: [lives, amounts]
      on_error:
        choices: [stop, skip]
  simulate_gapc_parameters:
    required: cells
    order: [cells, model, horizon, draws, seed, parameter_risk, first_year, link, jump_off, exclude_years,
      drift_years, min_cohort_cells, period_arima, cohort_arima, match_deaths, drift_risk, weights, on_error]
    defaults: {model: '''lee_carter''', horizon: '50', draws: '1000', seed: '0', parameter_risk: 'false',
      first_year: 'NULL', link: '''log''', jump_off: '''fitted''', exclude_years: 'NULL', drift_years: 'NULL',
      min_cohort_cells: '1', period_arima: 'NULL', cohort_arima: 'NULL', match_deaths: 'false', drift_risk: 'false',
      weights: '''lives''', on_error: '''stop'''}
    columns: [parameter VARCHAR, index INTEGER, value DOUBLE, std_error DOUBLE]
  simulate_improvement:
    required: cells
    order: [cells, horizon, draws, seed, first_year, long_term_rate, convergence_years, taper_ages, exclude_years,
      across, weights, on_error]
    defaults: {horizon: '50', draws: '1000', seed: '0', first_year: 'NULL', long_term_rate: '0.015', convergence_years: '20',
      taper_ages: '"system".main.list_value(85, 110)', exclude_years: '"system".main.list_value(2020,
        2021, 2022)', across: '''sex''', weights: '''lives''', on_error: '''stop'''}
    columns: [draw INTEGER, age INTEGER, width DOUBLE, year INTEGER, last_year INTEGER, cohort INTEGER,
      mu DOUBLE, q DOUBLE]
    accepts:
      weights:
        choices: [lives, amounts]
      on_error:
        choices: [stop, skip]
  simulate_improvement_parameters:
    required: cells
    order: [cells, horizon, draws, seed, first_year, long_term_rate, convergence_years, taper_ages, exclude_years,
      across, weights, on_error]
    defaults: {horizon: '50', draws: '1000', seed: '0', first_year: 'NULL', long_term_rate: '0.015', convergence_years: '20',
      taper_ages: '"system".main.list_value(85, 110)', exclude_years: '"system".main.list_value(2020,
        2021, 2022)', across: '''sex''', weights: '''lives''', on_error: '''stop'''}
    columns: [parameter VARCHAR, index INTEGER, value DOUBLE, std_error DOUBLE]
  simulate_reserve:
    required: in_force, squares, rates, forecast, fitted
    order: [in_force, squares, rates, forecast, fitted, draws, common_seed, level, interest, indexation,
      timing, frequency, extend, on_error]
    defaults: {draws: '2000', common_seed: '0', level: '0.95', interest: '0.0', indexation: '0.0', timing: '''advance''',
      frequency: '1', extend: 'false', on_error: '''stop'''}
    columns: [reserve_path INTEGER, reserve_on_path DOUBLE, reserve_normal DOUBLE, reserve DOUBLE, reserve_chance
        DOUBLE, reserve_level DOUBLE, reserve_solvency_ii DOUBLE]
    accepts:
      timing:
        choices: [advance, arrears]
      frequency:
        choices: ['1', '2', '4', '12']
      on_error:
        choices: [stop, skip]
  simulate_reserve_parameters:
    required: in_force, squares, rates, forecast, fitted
    order: [in_force, squares, rates, forecast, fitted, draws, common_seed, level, interest, indexation,
      timing, frequency, extend, on_error]
    defaults: {draws: '2000', common_seed: '0', level: '0.95', interest: '0.0', indexation: '0.0', timing: '''advance''',
      frequency: '1', extend: 'false', on_error: '''stop'''}
    columns: [parameter VARCHAR, index INTEGER, value DOUBLE, std_error DOUBLE]
  split_age_groups:
    required: rates
    order: [rates, on_error]
    defaults: {on_error: '''stop'''}
    columns: [age INTEGER, width DOUBLE, year INTEGER, last_year INTEGER, cohort INTEGER, mu DOUBLE, q
        DOUBLE]
    accepts:
      on_error:
        choices: [stop, skip]
  split_age_groups_parameters:
    required: rates
    order: [rates, on_error]
    defaults: {on_error: '''stop'''}
    columns: [parameter VARCHAR, index INTEGER, value DOUBLE, std_error DOUBLE]
  split_benefits:
    required: benefits
    order: [benefits, on_error]
    defaults: {on_error: '''stop'''}
    columns: [age INTEGER, year INTEGER, reserve_years INTEGER, reserve_on_death BOOLEAN, reserve_indexation
        DOUBLE, reserve_alive_at INTEGER, reserve_spouse VARCHAR, reserve_age_gap INTEGER, reserve_issue_age
        INTEGER, reserve_duration INTEGER, amount DOUBLE]
    accepts:
      on_error:
        choices: [stop, skip]
  split_benefits_parameters:
    required: benefits
    order: [benefits, on_error]
    defaults: {on_error: '''stop'''}
    columns: [parameter VARCHAR, index INTEGER, value DOUBLE, std_error DOUBLE]
  validate_fit:
    required: cells, rates
    order: [cells, rates, likelihood, parameters, pool, weights, on_error]
    defaults: {likelihood: '''poisson''', parameters: '0', pool: 'false', weights: '''lives''', on_error: '''stop'''}
    columns: [statistic VARCHAR, value DOUBLE, p_value DOUBLE, caution VARCHAR]
    accepts:
      likelihood:
        choices: [poisson, binomial]
      weights:
        choices: [lives, amounts]
      on_error:
        choices: [stop, skip]
  validate_fit_parameters:
    required: cells, rates
    order: [cells, rates, likelihood, parameters, pool, weights, on_error]
    defaults: {likelihood: '''poisson''', parameters: '0', pool: 'false', weights: '''lives''', on_error: '''stop'''}
    columns: [parameter VARCHAR, index INTEGER, value DOUBLE, std_error DOUBLE]
  validate_trends:
    required: cells, rates
    order: [cells, rates, ages, term, horizon, first_age, improvement_tolerance, jump_tolerance, across,
      weights, on_error]
    defaults: {ages: 'NULL', term: '50', horizon: '50', first_age: '40', improvement_tolerance: '0.01',
      jump_tolerance: '0.05', across: '''sex''', weights: '''lives''', on_error: '''stop'''}
    columns: [sex VARCHAR, indicator VARCHAR, age INTEGER, last_age INTEGER, year INTEGER, last_year INTEGER,
      value DOUBLE, benchmark DOUBLE, finding VARCHAR]
    accepts:
      weights:
        choices: [lives, amounts]
      on_error:
        choices: [stop, skip]
  validate_trends_parameters:
    required: cells, rates
    order: [cells, rates, ages, term, horizon, first_age, improvement_tolerance, jump_tolerance, across,
      weights, on_error]
    defaults: {ages: 'NULL', term: '50', horizon: '50', first_age: '40', improvement_tolerance: '0.01',
      jump_tolerance: '0.05', across: '''sex''', weights: '''lives''', on_error: '''stop'''}
    columns: [parameter VARCHAR, index INTEGER, value DOUBLE, std_error DOUBLE]
  value_benefits:
    required: benefits, rates, spouse_rates, selection
    order: [benefits, rates, spouse_rates, selection, interest, indexation, timing, frequency, extend,
      proportion_married, age_gap, on_error]
    defaults: {interest: '0.0', indexation: '0.0', timing: '''advance''', frequency: '1', extend: 'false',
      proportion_married: '1.0', age_gap: '0', on_error: '''stop'''}
    columns: [cover_point INTEGER, annuity DOUBLE]
    accepts:
      timing:
        choices: [advance, arrears]
      frequency:
        choices: ['1', '2', '4', '12']
      on_error:
        choices: [stop, skip]
  value_benefits_parameters:
    required: benefits, rates, spouse_rates, selection
    order: [benefits, rates, spouse_rates, selection, interest, indexation, timing, frequency, extend,
      proportion_married, age_gap, on_error]
    defaults: {interest: '0.0', indexation: '0.0', timing: '''advance''', frequency: '1', extend: 'false',
      proportion_married: '1.0', age_gap: '0', on_error: '''stop'''}
    columns: [parameter VARCHAR, index INTEGER, value DOUBLE, std_error DOUBLE]
reserved:
  columns: [age, amount, cohort, deaths, deaths_amount, deaths_amount_squared, exposure, exposure_amount,
    exposure_amount_squared, few_deaths, half_observed, initial_exposure, initial_exposure_amount, initial_exposure_amount_squared,
    last_year, mu, q, q_lower, q_std_error, q_upper, width, year]
  segments: [actual, actual_over_expected, age, aic, aic_gap, along, amount, annuity, basis, benchmark,
    birth_date, caution, chosen, closure, closure_options, cohort, credibility, cv, death_date, deaths,
    deviance, deviance_loess, died, discount, draws, e_complete, e_curtate, e_partial, e_partial_complete,
    edf, entropy, entry_date, estimate, estimator, exit_date, expected, exposure, failure, few_deaths,
    file_number, finding, first_day, fit, fit_options, fit_rank, greenwood, half_observed, id, index,
    indicator, last_age, last_day, last_year, lives, lower, mean_rank, median, median_age, method, mu,
    nelson_aalen, nelson_aalen_variance, p_value, parameter, payments, pearson, pearson_loess, per, person_years,
    precision_rank, q, quantity, rank, ratio, refits, rejected_by, rejects, relative_dispersion, relative_error,
    response, response_loess, sample, scenario, sex, sign, statistic, status, std_error, study, survival,
    survivors, trend_findings, trend_rank, upper, valuation_date, value, version, warnings, why, width,
    year, years_ahead, deaths_*, expected_*, exposure_*, held_out_*, initial_*, lives_*, pooled_*, q_*,
    reserve*, scenario_*]
