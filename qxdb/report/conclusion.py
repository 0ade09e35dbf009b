"""What the report opens with: which table, whether it fits, and what to watch."""

import json
from collections import defaultdict
from typing import NamedTuple

from qxdb.report import money, selection, words
from qxdb.report.edition import Edition
from qxdb.report.watch import Point, thin_groups, to_watch
from qxdb.study import method_names
from qxdb.study.cells import NEEDS_RECORDS


class Conclusion(NamedTuple):
    verdict: str
    fits: bool | None
    table: str
    fit: str
    watch: list[Point]


def conclude(edition: Edition) -> Conclusion:
    verdict, fits, fit = _fit(edition)
    if failed := money.failures(edition):
        if fits is not False:
            verdict = "The table fits cell by cell, but fails a test that bears on the reserve"
        fit = fit.replace("It fails no test of fit", "It fails no test on single cells")
        fit += " " + words.sentence(
            f"Of the tests on larger groups, it fails {words.listed(failed)}"
        )
        fits = False
    if selection.misfits(edition):
        verdict, fits = "The table does not fit the deaths by policy year", False
    return Conclusion(verdict, fits, _table(edition), fit, to_watch(edition))


def _table(edition: Edition) -> str:
    if edition.subject not in ("mortality_table", "fitted_rates"):
        return "No mortality table has been published: this report covers the data alone."
    fits = edition.lineage("lineage.parameters")
    calls = (method_names.step(row["function"], json.loads(row["options"])) for row in fits)
    steps = list(dict.fromkeys(filter(None, calls)))
    projected = [step for step in steps if step.startswith("projected")]
    own = [step for step in steps if step not in projected]
    positioned = any(step.startswith("positioned") for step in own)
    made = own if positioned else projected + own
    said = [
        f"Version {edition.version} of {edition.subject}" + f", {words.listed(made)}" * bool(made)
    ]
    files = defaultdict(list)
    for row in edition.lineage("lineage.inputs"):
        files[row["kind"]].append(row["file"].rpartition("/")[2])
    if files["policies"]:
        said.append(f"The records are from {words.listed(files['policies'])}")
    if files["experience"]:
        said.append(f"The deaths and exposure are from {words.listed(files['experience'])}")
        said.append(f"With no records, it leaves out {NEEDS_RECORDS}")
    if files["reference"]:
        how = f", {words.listed(projected)}" if positioned and projected else ""
        said.append(f"The reference is {words.listed(files['reference'])}{how}")
    if files["scale"]:
        year = edition.settings().get("base_year")
        said.append(f"The scale is {words.listed(files['scale'])}, and the base year {year}")
    if edition.chosen:
        said.append(f"It is the candidate named “{edition.chosen}”")
    return words.prose(said)


def _fit(edition: Edition) -> tuple[str, bool | None, str]:
    found = {g: rows for g in edition.groups if (rows := edition.compared("validation", g, None))}
    if not found and edition.holds("validation") and edition.screen.least:
        return "The tests of fit are not shown", None, "The setting min_lives keeps them out."
    if not found:
        return "No fit is tested", None, "No deaths and exposure are published to test it on."
    deaths, expected = (
        sum(row["value"] for rows in found.values() for row in rows if row["statistic"] == name)
        for name in ("deaths", "expected_deaths")
    )
    by_amounts = edition.settings("validation").get("weights") == "amounts"
    counted = "in amounts of deaths" if by_amounts else "deaths"
    said = [f"It expects {expected:,.0f} {counted} where {deaths:,.0f} were observed"]
    said *= any(row["statistic"] == "deaths" for rows in found.values() for row in rows)
    good, bad = [], {}
    for group, rows in found.items():
        rejecting = [row["statistic"] for row in rows if row["rejects"]]
        if tests := [test for test in words.TESTS for name in rejecting if name == test]:
            bad[words.within(group)] = tests
        else:
            good.append(words.within(group))
    if good:
        said.append("It fails no test of fit" + f" for {words.listed(good)}" * bool(bad))
    said += [
        f"For {group} it fails {len(tests)} of the tests at the 1% level ({words.tests(tests)})"
        for group, tests in list(bad.items())[:4]
    ]
    said += [f"It fails for {len(bad) - 4} more groups"] * (len(bad) > 4)
    if bad and deaths > 100_000 and not by_amounts:
        said.append("With this many deaths, the tests detect even small gaps: see the residuals")
    if not bad and thin_groups(edition):
        return "The table fails no test, but the deaths are few", None, words.prose(said)
    if not bad:
        verdict = "The table fits the deaths observed"
    elif not good:
        verdict = "The table does not fit the deaths observed"
    elif len(found) == 2:
        verdict = f"The table fits for {good[0]}, but not for {next(iter(bad))}"
    else:
        verdict = f"The table fits for {len(good)} of {len(found)} groups"
    return verdict, not bad, words.prose(said)
