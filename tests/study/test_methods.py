"""The methods that `study.yml` chooses."""

import pytest
from support import national_csv

import qxdb
from qxdb.study import managed_models, methods
from qxdb.study.folder import Study


def rules_of(folder, text):
    (folder / "study.yml").write_text(f"policies: a.csv\nreference: b.csv\n{text}")
    return methods.rules(Study(folder).settings)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "fit: {method: position_brass, criterio: x}",
            "no option criterio; did you mean criterion",
        ),
        ("fit: {method: position_brass, criterion: x}", "criterion is 'x', but it should be"),
        ("fit: brass", "did you mean position_brass"),
        ("fit: close_kannisto", "choose from graduate_"),
        ("fit: {method: position_smr, level: 0.9}", "set confidence_level instead"),
        ("fit: {method: position_smr, where: {sex: F}}", "the first fit is for all keys"),
        ("fit: {method: position_adaptive, last_day: 2019-12-31}", "set end instead"),
        ("fit: {method: position_adaptive, trend: maybe}", "trend is 'maybe'"),
        ("closure: {method: close_kannisto, blend: -1}", "closure: blend is -1"),
        ("projection: {method: project_gapc, horizon: 9}", "has no option horizon"),
        ("long_term_rate: 1.5", "less than or equal to 0.04"),
    ],
)
def test_mistake_in_a_method_is_named(tmp_path, text, message):
    with pytest.raises(qxdb.QxdbError, match=message):
        rules_of(tmp_path, text)


def test_weights_of_years_reach_the_forecast_as_they_are_stated(tmp_path, functions):
    stated = "projection: {method: project_improvement, year_weights: {2018: 0.5, 2019: 0}}"
    [rule] = rules_of(tmp_path, stated)["projection"]
    (tmp_path / "national.csv").write_text(national_csv())
    [(last_year,)] = functions.sql(f"""
        with national as (from '{tmp_path}/national.csv' where sex = 'F' and age between 70 and 79)
        select value from project_improvement_parameters(
            'national', year_weights := {rule["arguments"]["year_weights"]}
        ) where parameter = 'jump_off_year'
    """).fetchall()
    assert last_year == 2018


def test_advice_can_be_pasted_and_gives_each_key_its_best(tmp_path):
    def row(sex, fit, options, rank):
        keys = {"sex": sex, "basis": "period", "method": "any"}
        return keys | {"rank": rank, "chosen": rank == 2, "fit": fit, "fit_options": options}

    scorecard = [
        row("F", "position_smr", "{}", 1),
        row("M", "position_smr", "{}", 2),
        row("M", "position_glm", '{"terms": ["age", "year"]}', 1),
    ]
    everyone, men = rules_of(tmp_path, methods.advice(scorecard))["fit"]
    assert (everyone["function"], everyone["keys"]) == ("position_smr", [])
    assert (men["function"], men["arguments"]) == ("position_glm", {"terms": "['age', 'year']"})
    assert "'M'" in men["condition"]
    assert methods.advice([scorecard[0] | {"chosen": True}]) is None


def test_advice_keeps_a_trend_and_leaves_out_what_the_study_tells_it(tmp_path):
    options = '{"trend": true, "last_day": "2019-12-31", "exclude_years": [2020]}'
    best = {"method": "adaptive", "rank": 1, "chosen": False, "fit": "position_adaptive"}
    line = methods.advice([best | {"fit_options": options}])
    assert line == "fit: {method: position_adaptive, trend: true}"
    assert rules_of(tmp_path, f"{line}\nexclude_years: []")["fit"][0]["has_trend"]
    methods.require_in_use(Study(tmp_path))


def test_choice_is_refused_in_two_places_and_an_assumption_in_none(tmp_path):
    (tmp_path / "national.csv").write_text(national_csv())
    folder = tmp_path / "study"
    qxdb.init(folder, reference=tmp_path / "national.csv", long_term_rate=0.0125)
    settings = (folder / "study.yml").read_text()
    assert "\nlong_term_rate: 0.0125\n" in settings
    (folder / "models/reference_rates.sql").write_text("select 1")
    with pytest.raises(qxdb.QxdbError, match=r"sets projection, so qxdb writes reference_rates"):
        managed_models.refresh(Study(folder))
    (folder / "study.yml").write_text(settings.replace("projection: project_improvement", ""))
    with pytest.raises(qxdb.QxdbError, match="sets long_term_rate, but no model reads it"):
        methods.require_in_use(Study(folder))
