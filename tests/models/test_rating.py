"""A study that rates each life, on a synthetic book with known effects and on real factors."""

import re
import shutil

import duckdb
import numpy as np
import pyarrow as pa
import pytest
import statsmodels.api as sm
from support import FEW_DRAWS, Study, command, gompertz, grid

import qxdb
from qxdb.udfs.valuation.rating import Rating

LIVES, END = 24_000, np.datetime64("2019-12-31")
RANDOM = np.random.default_rng(3)
SIZE, AGE = RANDOM.normal(size=LIVES), RANDOM.uniform(60, 85, LIVES)
# The rich tend to live in the south, which has an effect of its own.
REGION = np.where(
    RANDOM.random(LIVES) < 0.1, "", np.where(SIZE + RANDOM.normal(size=LIVES) > 0, "South", "North")
)
SCORE = -0.25 * SIZE + np.select([REGION == "South", REGION == "North"], [-0.15, 0.15])
FORCE = gompertz(AGE - 0.5) * np.exp(SCORE)
ENTRY = np.datetime64("2010-01-01")
DEATH = ENTRY + (3652.5 * np.log1p(0.1 * RANDOM.exponential(size=LIVES) / FORCE)).astype(int)
ALIVE, PENSION = DEATH > END, np.exp(8 + SIZE).round(2)
BIRTH = ENTRY - (365.25 * AGE).astype(int)
SEX = np.array(["F", "M"])[np.arange(LIVES) % 2]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rating")
    records = {
        "id": np.arange(LIVES),
        "sex": SEX,
        "birth_date": BIRTH,
        "entry_date": np.full(LIVES, ENTRY),
    }
    records |= {"exit_date": pa.array(DEATH, mask=ALIVE), "died": ~ALIVE, "pension": PENSION}
    records |= {"Région": REGION, "Note": np.where(ALIVE, "", "heart")}
    records["Employer"] = RANDOM.integers(1, 200, LIVES)
    # One life in ten has its pension in two policies.
    duckdb.from_arrow(pa.table(records)).query(
        "lives",
        """select * exclude (range) replace (pension / if(id % 10 = 0, 2, 1) as pension)
        from lives, range(2) where range = 0 or id % 10 = 0""",
    ).write_csv(str(folder / "lives.csv"))
    table = grid(range(50, 111), range(2010, 2080))
    table["mu"] = gompertz(table["age"])
    duckdb.from_arrow(pa.table(table)).write_csv(str(folder / "reference.csv"))
    study = Study(folder / "study")
    files = "--policies", folder / "lives.csv", "--reference", folder / "reference.csv"
    study.first_output = study.init(*files, "--sex", "T", *FEW_DRAWS)
    study.replace("study.yml", "factors: [amount]", "factors: [amount, Région, Employer]")
    study.told = study.build()
    return study


def rating_of(study):
    with qxdb.connect(study.folder) as connection:
        rating = Rating.from_columns(connection.sql("from rating_factors").fetchnumpy())
        return rating, connection.sql(
            "from read_csv($1, all_varchar = true)", params=[str(study.folder.parent / "lives.csv")]
        ).aggregate("id::integer as n, any_value(Employer) as employer").order("n").fetchnumpy()


def scores(study):
    rating, columns = rating_of(study)
    given = {"amount": PENSION, "region": REGION, "employer": columns["employer"]}
    return rating, rating.scores(given)


def annuities(force_at):
    """Of 1 a year in advance at 2%, for the lives in force, by the quarter."""
    age, alive, value = (END + 1 - BIRTH[ALIVE]).astype(int) / 365.25, 1.0, 1.0
    for quarter in range(240):
        alive = alive * np.exp(-force_at(age + (quarter + 0.5) / 4, 2020 + quarter // 4) / 4)
        value = value + (quarter % 4 == 3) * alive / 1.02 ** ((quarter + 1) / 4)
    return value


def test_init_rates_by_amount_and_lists_the_other_columns(study):
    assert re.search(r'could be factors: "Région".*"Employer"', study.first_output)
    assert "rate each life's mortality by its amount" in study.first_output


def test_each_lifes_score_is_near_its_true_one(study):
    _, found = scores(study)
    assert np.std(found - SCORE) < 0.2 * np.std(SCORE)
    assert re.search(r"Rating +region: from 0\.\d+ \(South\) to 1\.\d+ \(North\)", study.told)


def test_reserve_is_near_the_true_one_where_an_average_table_is_not(study):
    true = PENSION[ALIVE] @ annuities(lambda age, _: gompertz(age - 0.5) * np.exp(SCORE[ALIVE]))
    average = PENSION[ALIVE] @ annuities(lambda age, _: gompertz(age - 0.5))
    [(reserve,)] = study.rows("select sum(reserve) from reserves")
    assert average < 0.9 * true
    assert reserve == pytest.approx(true, rel=0.025)


def test_reserve_is_the_sum_over_the_lives_on_the_published_tables(study):
    rating, found = scores(study)
    mu = np.full((2, 200, 2100), 1e3)
    for sex, age, year, force in study.rows(
        "select sex, age, year, least(mu, 1e3) from mortality_table where year < 2100"
    ):
        mu["FM".index(sex), age, year] = force
    is_male = (SEX[ALIVE] == "M").astype(int)

    def force_at(age, year):
        whole = age.astype(int)
        return mu[is_male, whole, min(year, 2079)] * np.exp(found[ALIVE] * rating.fading(whole))

    [(reserve,)] = study.rows("select sum(reserve) from reserves")
    assert reserve == pytest.approx(PENSION[ALIVE] @ annuities(force_at), rel=7e-4)


def test_rated_lives_expect_their_deaths_in_money(study):
    [(ratio,)] = study.rows("""
        select sum(deaths_amount) / sum(exposure_amount * mu)
        from rated_experience join mortality_table using (sex, age, year)
    """)
    assert ratio == pytest.approx(1, abs=0.04)


def test_analysis_expects_each_regions_deaths_as_the_fit_does(study):
    found = study.rows(
        "select region, sum(deaths), sum(expected_deaths), sum(expected_deaths_reference) "
        "from experience_analysis group by all"
    )
    died = {name or "(blank)": np.sum(~ALIVE & (name == REGION)) for name in set(REGION)}
    assert {region: deaths for region, deaths, *_ in found} == died
    for region, deaths, rated, unrated in found:
        assert rated == pytest.approx(deaths, rel=0.05)
        assert region == "(blank)" or abs(deaths / unrated - 1) > 0.15
    [(of_the_fit,)] = study.rows("select sum(expected_deaths) from residuals where per = 'cell'")
    assert sum(row[2] for row in found) == pytest.approx(of_the_fit)


def test_analysis_puts_a_number_in_bands_that_hold_their_own_lives(study):
    employer = rating_of(study)[1]["employer"].astype(int)
    found = study.rows("select employer, sum(deaths) from experience_analysis group by all")
    assert len(found) == 4
    for band, deaths in found:
        ends = re.findall(r"\d+", band.replace("under", "0").replace("+", " 999"))
        assert deaths == np.sum(~ALIVE & (int(ends[0]) <= employer) & (employer < int(ends[1])))


def test_no_published_number_is_one_of_the_largest_pensions(study):
    [(largest,)] = study.rows("select max(number) from rating_factors where factor = 'amount'")
    assert np.sum(0.95 * largest < PENSION) >= 8
    assert largest % 1000 == 0


def test_report_draws_each_factor(study):
    command("qxdb", "report", study.folder)
    page = (study.folder / "report.html").read_text("utf-8")
    assert all(f"Mortality by {name}" in page for name in ("amount", "region", "employer"))


def test_a_column_that_only_the_dead_have_is_refused(study, tmp_path):
    other = Study(tmp_path / "study")
    other.init("--policies", study.folder.parent / "lives.csv", "--set", "factors: [Note]")
    assert "note gives away the outcome" in other.build("+rating_factors", fails=True)


def test_real_factors_are_shrunk_estimates_of_a_poisson_regression(public_data, tmp_path):
    """Civil status changes during a life. statsmodels has each spell cut at each birthday."""
    file, study = public_data / "extracts/oldmort.csv", Study(tmp_path / "study")
    columns = "columns: {birth_date: birthdate, entry_age: enter, exit_age: exit, status: event}"
    dates = "--start", "1859-01-01", "--end", "1880-12-31"
    study.init("--policies", file, *dates, "--set", f"{columns}\nfactors: [civ, region]")
    study.build("+rating_factors")
    own = dict(study.rows("select value, score from rating_factors where age = 65"))
    rows = duckdb.execute(
        """
        select sex, civ, region, age, least(exit, age + 1) - greatest(enter, age) as years,
            (event and exit <= age + 1)::integer as deaths
        from read_csv($1), range(60, 101) as ages (age) where years > 0
        """,
        [str(file)],
    ).fetchnumpy()
    share = np.interp(
        rows["age"],
        *np.transpose(study.rows("select distinct age, fading from rating_factors order by age")),
    )
    contrasts = {"unmarried": "married", "widow": "married", "industry": "town", "rural": "town"}
    effects = [share * ((rows["civ"] == name) | (rows["region"] == name)) for name in contrasts]
    age, is_male = (rows["age"] - 70) / 10, rows["sex"] == "male"
    baseline = [sex * age**power for sex in (is_male, ~is_male) for power in range(3)]
    design = np.column_stack([*effects, *baseline])
    peer = sm.GLM(rows["deaths"], design, sm.families.Poisson(), exposure=rows["years"]).fit()
    found = np.array([own[name] - own[base] for name, base in contrasts.items()])
    assert peer.params[0] > 3 * peer.bse[0]
    assert (np.abs(found - peer.params[:4]) < peer.bse[:4]).all()


def test_monitoring_expects_what_the_signed_ratings_do_in_each_season(study, tmp_path):
    shutil.copytree(study.folder.parent, tmp_path / "copy")
    study, since = Study(tmp_path / "copy/study"), np.datetime64("2018-01-01")
    command("qxdb", "label", "signed", "--study", study.folder)
    # Each death moves toward the nearest New Year, so winter has a quarter more than its share.
    angle = "2 * pi() * dayofyear(exit_date) / 365.25"
    moved = f"least(exit_date - round(15 * sin({angle}))::integer, date '{END}')"
    lives = duckdb.sql(f"""
        select * replace (if(died, {moved}, null) as exit_date) from '{tmp_path}/copy/lives.csv'
    """).to_arrow_table()
    duckdb.from_arrow(lives).write_csv(str(tmp_path / "copy/lives.csv"))
    study.append("study.yml", f"monitor: {{version: signed, since: {since}}}")
    assert "the table of signed still holds" in study.build("+monitoring")
    assert study.rows("select max(version) from history.mortality_table") == [(1,)]

    rating, _ = rating_of(study)
    own = duckdb.sql(f"""
        select sex, birth_date, exit_date, sum(pension) as amount, "Région" as region, Employer
        from lives where coalesce(exit_date >= date '{since}', true) group by id, 1, 2, 3, 5, 6
    """).to_arrow_table()
    values = own["amount"].to_numpy(), own["region"].fill_null(""), own["Employer"].cast("string")
    scores = sum(
        factor.of(value) for factor, value in zip(rating.factors.values(), values, strict=True)
    )
    with qxdb.connect(study.folder) as connection:
        connection.register("own", own.append_column("score", pa.array(scores)))
        ages, fadings = np.transpose(
            study.rows("select distinct age, fading from rating_factors order by 1")
        )
        connection.register(
            "fadings", pa.table({"age": range(131), "fading": np.interp(range(131), ages, fadings)})
        )
        by_day = connection.sql(f"""
            select sum(mu * exp(score * fading)) / 365, sum(amount * mu * exp(score * fading)) / 365
            from (
                select *, year(day) as year, year(age(day, birth_date)) as age
                from own, generate_series(date '{since}', date '{END}', interval 1 day) as days(day)
                where coalesce(day <= exit_date, true)
            ) join mortality_table using (sex, age, year) join fadings using (age)
        """).fetchall()[0]
    whole = "from monitoring where sex is null group by weights order by weights desc"
    assert np.ravel(study.rows(f"select sum(expected) {whole}")) == pytest.approx(by_day, rel=0.004)
    assert study.rows(f"select sum(actual) {whole}")[0] == (len(own) - own["exit_date"].null_count,)
    [(winter, summer)] = study.rows("""
        select sum(expected) filter (month(period_end) in (3, 12)),
            sum(expected) filter (month(period_end) in (6, 9))
        from monitoring where sex is null and weights = 'lives'
    """)
    assert winter / summer == pytest.approx(
        (1 + 0.26 * 2 / np.pi) / (1 - 0.26 * 2 / np.pi), rel=0.06
    )
    page = tmp_path / "report.html"
    command("qxdb", "report", study.folder, "--output", page)
    assert "The table of signed still holds" in page.read_text("utf-8")
