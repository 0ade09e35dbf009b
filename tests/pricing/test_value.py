"""`qxdb value` and the exports of a rated table, on studies that other tests have built too."""

import csv
import shutil
from datetime import date, timedelta

import duckdb
import numpy as np
import openpyxl
import polars as pl
import pytest
from support import HOSTILE, Study, snapshots
from support.plain_values import Life, plain_value

import qxdb
from qxdb import QxdbError
from qxdb.cli import main

SCHEME = (
    "Member no;Sexe;Date de naissance;Annual pension;Product code;Retirement age;Reversion;Status",
    "A1;H;14/03/1950;9000;A;;60%;Pensioner",
    "A2;F;02/11/1975;400;A;65;;Deferred",
    "A3;F;21/06/1940;300;New product;;;Pensioner",
    "A4;F;21/06/1941;300;A;;;Lapsed",
    "A5;H;21/06/1942;300;A;;;Dead",
)


@pytest.fixture
def run(capsys):
    def command(*arguments, fails=False):
        assert main([*map(str, arguments)]) == fails, capsys.readouterr()
        return "".join(capsys.readouterr())

    return command


@pytest.fixture(scope="module")
def demo_values(demo_study):
    return qxdb.value(demo_study.folder)


def by_key(values, *keys):
    sums = values.group_by(keys).agg(pl.col("reserve").sum())
    return {row[:-1]: row[-1] for row in sums.rows()}


def published(study, *keys, table="reserves"):
    return {
        row[:-1]: row[-1] for row in study.rows(f"select {', '.join(keys)}, reserve from {table}")
    }


def test_life_annuities_add_up_to_the_reserves_from_the_warehouse_and_the_files_alone(study):
    for name in ("target", ".qxdb"):
        shutil.rmtree(study.folder / name)
    before = study.warehouse.read_bytes()
    values = qxdb.value(study.folder)
    with (study.folder / "lives.csv").open() as file:
        assert [*values["id"]] == [r["id"] for r in csv.DictReader(file) if not r["exit_date"]]
    assert by_key(values, "sex") == pytest.approx(published(study, "sex"), rel=1e-4)
    assert study.warehouse.read_bytes() == before
    assert not (study.folder / "target").exists()


def test_a_record_that_a_later_file_replaces_is_valued_once(segmented_study):
    values, keys = qxdb.value(segmented_study.folder), ("sex", "product_code")
    assert values["id"].is_unique().all()
    assert by_key(values, *keys) == pytest.approx(published(segmented_study, *keys), rel=1e-4)


def test_rated_and_select_lives_with_benefits_add_up_in_each_version(
    demo_study, demo_values, tmp_path
):
    keys = "sex", "product"
    assert by_key(demo_values, *keys) == pytest.approx(published(demo_study, *keys), rel=2e-4)
    parts = demo_values.select(pl.sum_horizontal("^reserve_.*$")).to_series()
    assert np.allclose(parts, demo_values["reserve"], rtol=1e-12)
    first = published(demo_study, *keys, table="table_version('reserves', 1)")
    then = Study(
        shutil.copytree(demo_study.folder, tmp_path / "demo", ignore=lambda *_: ["target"])
    )
    then.replace("study.yml", "annuitants.csv", "annuitants_2022.csv")
    earlier = qxdb.value(then.folder, version=1)
    assert by_key(earlier, *keys) == pytest.approx(first, rel=2e-4)


def published_force(study, sex, condition):
    rows = study.rows(
        f"select age, year, least(mu, 1e9) from mortality_table where sex = '{sex}' and {condition}"
    )
    age, year, mu = np.transpose(rows)
    matrix = np.full((250, 2300), 1e9)
    matrix[age.astype(int), year.astype(int)] = mu
    return lambda age, year: matrix[age, year]


def test_a_new_scheme_needs_no_entries_and_is_valued_at_exact_ages(segmented_study, file, capsys):
    path = file(*SCHEME)
    terms = {"interest": [0.01, 0.03], "payments_a_year": 12, "valuation_date": "2020-06-30"}
    values = qxdb.value(segmented_study.folder, path, indexation=0.02, **terms)
    told = capsys.readouterr().err
    assert values["id"].to_list() == ["A1", "A2", "A3"]
    assert values["reserve"][2] is None
    assert 'has no sex "F", product_code "New product": 1 record' in told
    assert "Left out, as not in force on 2020-06-30: 2 records" in told
    assert "the youngest age of a death in the study: 1 record" in told
    assert "with amount over that: 1 record" in told

    ratings = "from rating_factors where number is not null order by number, age"
    number, age, score, fading = np.transpose(
        segmented_study.rows(f"select number, age, score, fading {ratings}")
    )
    force = {sex: published_force(segmented_study, sex, "product_code = 'A'") for sex in "FM"}

    def discount(times):
        first_years = np.interp(times, [0, 1, 2], [0, np.log(1.01), 2 * np.log(1.03)])
        return np.exp(-first_years) * 1.03 ** -(times - 2).clip(min=0)

    for row, sex, born, amount, retirement, reversion in (
        (0, "M", date(1950, 3, 14), 9000, 0, 0.6),
        (1, "F", date(1975, 11, 2), 400, 65, 0),
    ):
        own_age = (date(2020, 7, 1) - born).days / 365.25

        def factor(times, own_age=own_age, own_score=np.interp(amount, number, score)):  # noqa: B008
            return np.exp(own_score * np.interp((own_age + times) // 1, age[:31], fading[:31]))

        parts, expectancy = plain_value(
            Life(force[sex], own_age, factor), 2020 + 182 / 366, discount, indexation=0.02,
            start=max(retirement - own_age, 0), spouse=Life(force["F"], own_age - 3),
            reversion=reversion,
        )  # fmt: skip
        assert values["reserve"][row] == pytest.approx(amount * sum(parts), rel=1e-3)
        assert values["reserve_reversion"][row] == pytest.approx(amount * parts[2], rel=1e-3)
        assert values["life_expectancy"][row] == pytest.approx(expectancy, abs=0.005)
        assert values["multiplier"][row] == pytest.approx(factor(0))


def test_a_policy_has_the_same_value_in_another_book(demo_study, demo_values):
    """But a life of another file is known to be alive, and the study's own may have died."""
    records = pl.read_csv(demo_study.folder / "synthetic_annuitants.csv").filter(status="in force")
    records = records.drop("exit_date", "status", "notified_date")
    values, more = (qxdb.value(demo_study.folder, records.head(count)) for count in (200, 2000))
    own = demo_values.head(len(values))
    assert values["id"].to_list() == own["id"].to_list()
    assert np.allclose(values["reserve"], more["reserve"][:200], rtol=1e-9)
    assert values["multiplier"].to_list() == own["multiplier"].to_list()
    assert 1 < values["reserve"].sum() / own["reserve"].sum() < 1.002


def test_a_scheme_with_its_own_names_and_codes_is_read_by_settings(demo_study, file):
    life = "1,F,1950-01-13,"
    usual = qxdb.value(demo_study.folder, file("id,sex,dob,pension,product", f"{life}900,single"))
    path = file("id,sex,dob,Paid,Kind", f"{life}900,S")
    with pytest.raises(QxdbError, match="amount: NAME"):
        qxdb.value(demo_study.folder, path)
    names = {"amount": "Paid", "segments": {"product": "Kind"}}
    codes = {"product": {"S": "single", "J": "joint"}}
    assert qxdb.value(demo_study.folder, path, segment_codes=codes, **names).equals(usual)
    with pytest.raises(QxdbError, match="does not go by kind; that needs a build"):
        qxdb.value(demo_study.folder, path, factors=["Kind"], **names)


def test_with_no_entry_a_guarantee_runs_from_retirement(built_study, file):
    path = file("id,sex,dob,Retirement age", "1,F,1951-01-01,65", "2,F,1945-01-01,65")
    paid = qxdb.value(built_study.folder, path, guarantee_years=10, id=1)["guarantee"]
    assert (paid > 0).to_list()[:8] == [False, *[True] * 5, False, False]
    assert qxdb.value(built_study.folder, path, guarantee_years=10)["reserve_guarantee"][1] == 0


def test_a_persons_policies_are_rated_on_their_sum(demo_study, tmp_path):
    with duckdb.connect(tmp_path / "admin.duckdb") as database:
        database.execute("""
            create table members as
            select *, 'M' as sex, date '1955-01-13' as birth_date, 'single' as product
            from (values ('a', 'Ann', 2000), ('b', 'Ann', 18000), ('c', 'Bob', 20000),
                ('d', 'Cy', 2000)) as t (policy_id, person_id, pension)
        """)
    values = qxdb.value(demo_study.folder, tmp_path / "admin.duckdb", table="members")
    assert values["id", "person_id"].rows()[:2] == [("a", "Ann"), ("b", "Ann")]
    a, b, c, d = values["multiplier"]
    assert a == b == c != d
    assert values["reserve"][:2].sum() == pytest.approx(values["reserve"][2])


def test_a_working_discounts_each_years_payments_to_the_reserve(built_study):
    [record] = qxdb.value(built_study.folder).head(1).to_dicts()
    years = qxdb.value(built_study.folder, id=record["id"])
    assert years["member_alive"][1:].to_numpy() == pytest.approx(
        (1 - years["q"]).cum_prod()[:-1].to_numpy()
    )
    assert years["present_value"].to_numpy() == pytest.approx(
        (years["member_alive"] / 1.02 ** years["years_ahead"]).to_numpy()
    )
    assert years["present_value"].sum() == pytest.approx(record["reserve"], rel=6.01e-4)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fit: position_smr", "fit needs a build"),
        ("date_order: dmy", "only for other files"),
        ("intrest: 0.03", "did you mean interest"),
        ("interest: 3", "less than or equal to 0.25"),
        ("valuation_date: 1990-01-01", "No record is in force on 1990-01-01"),
    ],
)
def test_a_what_if_that_cannot_be_answered_is_refused(built_study, run, line, message):
    assert message in run("value", "--study", built_study.folder, "--set", line, fails=True)


def test_an_assumption_or_a_record_that_changed_since_the_build_is_named(study, capsys):
    study.replace("study.yml", "interest: 0.02", "interest: 0.04")
    study.append("lives.csv", "new,F,1950-01-01,2015-01-01,,alive")
    qxdb.value(study.folder)
    told = capsys.readouterr().err
    assert "These values are as published: interest: 0.02." in told
    assert "so the records have changed since" in told


def test_faulty_rows_of_another_book_are_listed_and_stop_it(built_study, file):
    path = file("id,sex,birth_date", "1,F,1950-01-01", "2,F,1950-13-45")
    with pytest.raises(QxdbError, match='line 3: "birth_date" is "1950-13-45"'):
        qxdb.value(built_study.folder, path)
    assert len(qxdb.value(built_study.folder, path, max_rejected_share=0.5)) == 1


def test_values_never_replace_an_input_and_a_workbook_runs_no_text(segmented_study, run, file):
    path = file("id,sex,birth_date,Product code,Annual pension", f"=1+1,F,1950-01-01,{HOSTILE},100")
    value = "value", "--study", segmented_study.folder, "--policies", path, "--output"
    for taken in (path, segmented_study.folder / "2019.csv", segmented_study.folder / "2020.csv"):
        assert "write to another file" in run(*value, taken, fails=True)
    run(*value, path.with_suffix(".xlsx"), "--set", "interest: 0.03")
    book = openpyxl.load_workbook(path.with_suffix(".xlsx"))
    assert (book["values"]["A2"].value, book["values"]["A2"].data_type) == ("=1+1", "s")
    assert ("What if", "interest: 0.03", None) in book["Provenance"].values


def test_policies_from_snapshots_are_valued_on_their_days_amounts(tmp_path):
    """On a constant force, where every life has the same annuity."""
    lives, day = list(snapshots.random_lives(2, 300)), snapshots.DAYS[-2]
    files = snapshots.write_lives(tmp_path, lives, in_two={life.id for life in lives[::4]})
    study = Study(tmp_path / "study")
    study.init("--policies", *files, "--set", "factors: []", "--set", f"valuation_date: {day}")
    study.replace("study.yml", "\nclosure:", "\n# closure:")
    study.append(
        "models/mortality_table.sql",
        """{{ config(meta={"publish": true}) }}
        select sex, range as age, if(range = 150, 1, 0.25) as q
        from range(151), (values ('F'), ('M')) as sexes (sex)""",
    )
    study.build("+reserves.sql")
    values = qxdb.value(study.folder)
    assert len(values) > sum(snapshots.is_in_force(life, day) for life in lives)
    assert values["id"].is_unique().all()
    assert np.allclose(values["reserve"], values["amount"] / (1 - 0.75 / 1.02), rtol=1e-5)
    assert by_key(values, "sex") == pytest.approx(published(study, "sex"))
    later = qxdb.value(study.folder, valuation_date=day + timedelta(400))
    assert later["id"].to_list() != values["id"].to_list()


def test_a_profiles_table_is_the_force_times_its_published_multiplier(demo_study, run, tmp_path):
    query = "select value, multiplier from rating_factors where age = 70 and number > 0"
    multipliers = dict(demo_study.rows(f"{query} order by number")[::20])
    stated = [part for value in multipliers for part in ("--profile", f"amount={value}")]
    export = "export", "mortality_table", "--study", demo_study.folder, "--keep", "year=2030"
    run(*export, "--output", tmp_path / "table.parquet")
    run(*export, "--output", tmp_path / "rated.parquet", *stated)
    plain, rated = (pl.read_parquet(tmp_path / f"{name}.parquet") for name in ("table", "rated"))
    for value, multiplier in multipliers.items():
        own = rated.filter(profile=f"amount {value}", age=70)
        assert np.allclose(
            own["q"], 1 - np.exp(-multiplier * plain.filter(age=70)["mu"]), rtol=1e-12
        )
    assert "is not a factor" in run(
        *export, "-o", tmp_path / "a.csv", "--profile", "x=1", fails=True
    )


def test_a_bands_table_has_the_mean_rating_of_its_money(demo_study, demo_values, run, tmp_path):
    export = "export", "mortality_table", "--study", demo_study.folder, "-o", tmp_path / "t.parquet"
    run(*export, "--keep", "year=2030", "--keep", "age=70", "--bands", 10000)
    table = pl.read_parquet(tmp_path / "t.parquet").filter(sex="F", product="single")
    where = "where (sex, product, age, year) = ('F', 'single', 70, 2030)"
    [(mu,)] = demo_study.rows(f"select mu from mortality_table {where}")
    aged_70 = demo_values.filter(pl.col("age").floor() == 70)
    for band, is_large in (("0 to 10,000", False), ("10,000+", True)):
        own = aged_70.filter((pl.col("amount") >= 10000) == is_large)
        mean = np.average(own["multiplier"], weights=own["amount"])
        assert table.filter(amount_band=band)["mu"].item() == pytest.approx(mu * mean, rel=0.01)
    assert "has under 10 lives" in run(*export, "--bands", 1e7, fails=True)


def test_a_table_that_rates_no_life_has_no_profile(built_study, run, tmp_path):
    export = "export", "mortality_table", "--study", built_study.folder, "-o", tmp_path / "t.csv"
    assert "rates no life" in run(*export, "--profile", "amount=1", fails=True)
