"""Which models a study gets: those of `needs.py` whose needs it meets."""

import re
from collections.abc import Collection, Iterator
from pathlib import PurePosixPath

from qxdb.errors import QxdbError
from qxdb.paths import OWN_MODELS, SETTINGS
from qxdb.study import benefits
from qxdb.study.needs import ESSENTIAL, MODELS, USERS_MODELS
from qxdb.study.settings import FILE_KINDS, STAGES, Settings

_NOT_FOR_THIS_STUDY = "a fact that the study lacks"
_WRITTEN_FOR = {
    "projection": ["reference_rates"],
    "fit": ["fitted_rates", "open_tables", "candidate_reference"],
    "closure": ["mortality_table", "open_tables", "candidate_reference"],
}
_FITTED_BY_QXDB = {
    "select_lives": "selection, so qxdb must fit the ultimate rates",
    "rated": "factors, so qxdb must fit the rates",
    "late_deaths": "notification_delay, so qxdb must fit the rates",
}


def facts(settings: Settings) -> dict[str, bool]:
    """What is so of a study. `qxdb_has` answers to these words."""
    selects = settings.selection != "none"
    snapshots = any(settings.options_for(entry).has_snapshots for entry in settings.policies)
    has_dated_deaths = settings.counts_deaths and not settings.by_age_alone
    checks_end = has_dated_deaths and settings.notification_delay is None
    return {name: bool(getattr(settings, name)) for name in (*FILE_KINDS, *STAGES)} | {
        "portfolio": settings.has_portfolio,
        "snapshots": snapshots,
        "dated": not settings.by_age_alone,
        "by_age_alone": settings.by_age_alone,
        "deaths": settings.counts_deaths,
        "decrement": not settings.counts_deaths,
        "selection": selects,
        "select_lives": selects and bool(settings.policies),
        "select_reference": settings.selection == "reference",
        f"selection: {settings.selection}": selects,
        "rated": bool(settings.factors),
        "monitor": bool(settings.monitor),
        "scored": bool(settings.policies and (settings.factors or settings.monitor)),
        "unrated_policy_years": bool(settings.policies)
        and not (settings.by_age_alone or settings.factors),
        "late_deaths": settings.allows_for_late_deaths,
        "revaluation": bool(settings.revaluation),
        "revalued": snapshots if settings.revaluation is None else bool(settings.revaluation),
        # The records are checked for what no setting has yet said.
        "checks_end": checks_end,
        "trend_checks_end": checks_end and settings.has_trend and bool(settings.policies),
        "checks_amounts": has_dated_deaths and settings.revaluation is None and not snapshots,
        "fit_and_closure": bool(settings.fit and settings.closure),
        # The candidates and scenarios follow study.yml, and not models of the user's.
        "follows": settings.has_portfolio and bool(settings.fit or settings.closure),
        "own_table": not settings.closure,
        "prudence": bool(settings.prudence),
        "prudent_by_confidence": bool(settings.prudence and settings.prudence.confidence),
        "no_weaker_than": bool(settings.files["no_weaker_than"]),
        "unisex": bool(settings.mix),
        "own_mix": bool(settings.mix and settings.mix.men is None),
        "only_death_benefits": settings.benefit == "death",
        **dict.fromkeys(benefits.parts(settings), True),
    }


class Plan:
    """The models of a study with these settings, whose user has models of the names `own`."""

    def __init__(self, settings: Settings, own: Collection[str]) -> None:
        self.facts, self._own = facts(settings), own
        self._users = {name for name, needs in USERS_MODELS.items() if self._suits(needs)}
        self._paths = {
            PurePosixPath(path).name: path for path, needs in MODELS.items() if self._suits(needs)
        }
        self._found: dict[str, set[str]] = {}
        self.users_models = sorted(self._users.intersection(own))
        self.paths = {
            name: path
            for name, path in self._paths.items()
            if name not in own and not self._obstacles(name)
        }
        """Those of qxdb's models that the study gets, by name."""
        self._require_each_choice_once()
        for name in ESSENTIAL:
            # A study with no closure and no table of its own ends with its rates.
            if name in self._paths and (causes := self._causes(name) - {"mortality_table"}):
                raise QxdbError(f"{name} cannot be made: {self._in_words(min(causes))}.")

    def left_out(self) -> dict[str, list[str]]:
        """By each model of the user's that is missing or in the way, those of qxdb's it costs."""
        lost: dict[str, list[str]] = {}
        for name in self._paths:
            for cause in sorted(self._causes(name)):
                lost.setdefault(cause, []).append(name)
        return lost

    def notice(self, cause: str, lost: Collection[str]) -> str:
        return f"Left out: {', '.join(lost)}, as {self._in_words(cause)}."

    def _in_words(self, cause: str) -> str:
        if cause in self._own:
            return f"your own {cause} has the name of a model of qxdb's; rename yours"
        return f"the study has no {OWN_MODELS}/{cause}.sql"

    def _needs(self, needs: str) -> Iterator[str]:
        """Those of a row that apply to this study."""
        for need, word, fact in re.findall(r"(\w+)(?: (if|unless) (\w+))?", needs):
            if not word or self.facts[fact.lower()] == (word == "if"):
                yield need

    def _suits(self, needs: str) -> bool:
        return all(self.facts[need.lower()] for need in self._needs(needs) if need.isupper())

    def _obstacles(self, name: str) -> set[str]:
        """What keeps a model from the study: a fact, or a user's model missing or in the way."""
        if name in self._users and name in self._own:
            return set()
        if name not in self._paths:
            return {name if name in self._users else _NOT_FOR_THIS_STUDY}
        if name not in self._found:
            parents = filter(str.islower, self._needs(MODELS[self._paths[name]]))
            inherited = {obstacle for parent in parents for obstacle in self._obstacles(parent)}
            self._found[name] = inherited or ({name} if name in self._own else set())
        return self._found[name]

    def _causes(self, name: str) -> set[str]:
        """The obstacles to a model that the settings would have given."""
        obstacles = self._obstacles(name)
        return set() if _NOT_FOR_THIS_STUDY in obstacles else obstacles

    def _require_each_choice_once(self) -> None:
        """Each is made in `study.yml` or in a model of the user's, and never in both."""
        twice = {
            f"{model}.sql": stage
            for stage, (table, *following) in _WRITTEN_FOR.items()
            for model in ([table, *following] if self.facts["portfolio"] else [table])
            if self.facts[stage] and model in self._own
        }
        if twice:
            raise QxdbError(
                f"{SETTINGS} sets {' and '.join(dict.fromkeys(twice.values()))}, so qxdb writes "
                f"{', '.join(twice)} itself. Delete yours from {OWN_MODELS}/, or remove the "
                "setting."
            )
        for fact, setting in _FITTED_BY_QXDB.items():
            if self.facts[fact] and not self.facts["fit"]:
                raise QxdbError(
                    f"{SETTINGS} sets {setting} itself. Set fit, and delete fitted_rates.sql from "
                    f"{OWN_MODELS}/."
                )
