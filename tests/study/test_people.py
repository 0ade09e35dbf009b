"""People with several policies, in a study made before a person's id could be read."""

from support import HEADER, Study, lives_csv


def test_an_existing_study_is_warned_and_the_line_it_gives_counts_each_life_once(tmp_path):
    _, *rows = lives_csv(600).splitlines()
    # Everyone has three policies of one day, and their deaths are on the first two alone.
    policies = [
        f"{row.rsplit(',', 2)[0] + ',,alive' if n == 2 else row},{row[:6]}-{n},100"
        for row in rows
        for n in range(3)
    ]
    path = tmp_path / "lives.csv"
    path.write_text("\n".join([HEADER.replace("id", "Member ID") + ",Policy,Pension", *policies]))
    study, deaths = Study(tmp_path / "study"), sum(row.endswith("dead") for row in rows)
    study.init("--policies", path, "--set", "columns: {id: Policy}")
    wanted = "+data_quality", "+portfolio"
    line = 'columns: {person_id: "Member ID"}'
    assert line in study.build(*wanted)
    assert study.rows("select sum(lives), sum(deaths) from portfolio") == [(1800, 2 * deaths)]

    study.append("study.yml", line)
    assert "person_id" not in study.build(*wanted)
    assert study.rows("select sum(lives), sum(deaths) from portfolio") == [(600, deaths)]
    assert study.rows("select sum(deaths_amount) from lexis_triangles") == [(300 * deaths,)]

    # By the person's id alone, the same rows look like three snapshots.
    study.replace("study.yml", line, "columns: {id: Member ID}")
    assert "1,200" in study.build(*wanted).partition("as snapshots do")[2]
    assert study.rows("select sum(deaths_amount) from lexis_triangles") == [(300 * deaths,)]
