"""Give an existing study other data, as `qxdb.build(folder, policies=...)` does."""

from collections.abc import Mapping
from pathlib import Path

import yaml

from qxdb.errors import QxdbError
from qxdb.file_writing import replacing
from qxdb.ingest.options import Options
from qxdb.messages import Say
from qxdb.paths import FRAMES, SETTINGS
from qxdb.study.folder import Study
from qxdb.study.settings import File, Settings
from qxdb.study.settings_file import checked, in_brief, parse_yaml
from qxdb.study.sources import frames, given_data


def replace_data(folder: Path, data: Mapping[str, object], say: Say) -> None:
    """`study.yml` is edited only where it names something else, and keeps its comments."""
    given, unsaved = given_data.for_study(data, {}, folder)
    given = {kind: entries for kind, entries in given.items() if entries}
    if not given:
        return
    study = Study(folder)
    text, changes = study.text, []
    for kind, entries in given.items():
        old: list[File] = getattr(study.settings, kind)
        new = [checked(File, entry, "qxdb.build") for entry in entries]
        if not old:
            raise QxdbError(f"{folder} has no {kind} to replace; make a new study with qxdb.init.")
        only_names = all(entry.model_fields_set == {"file"} for entry in new)
        if new == old or (only_names and [e.file for e in new] == [e.file for e in old]):
            continue
        if only_names and any(e.model_fields_set & Options.model_fields.keys() for e in old):
            raise QxdbError(
                f"{SETTINGS} has settings for the present {kind} alone, which may not suit the "
                f'new data. Give those that it needs, as {kind}={{"file": DATA, "sex": "F"}}.'
            )
        stated = [entry.model_dump(mode="json", exclude_unset=True) for entry in new]
        line = f"{kind}: {in_brief(kind, [e['file'] if len(e) == 1 else e for e in stated])}"
        text = _with_line(text, kind, line)
        changes.append(line)
    settings = checked(Settings, parse_yaml(text, SETTINGS), SETTINGS)
    frames.save_in_study(unsaved, folder, say)
    if changes:
        with replacing(folder / SETTINGS) as draft:
            draft.write_bytes(text.encode())
        say("\n".join(f"{SETTINGS} now has {line}" for line in changes))
    for kind in given:
        in_use = {entry.file for entry in getattr(settings, kind)}
        for name in {entry.file for entry in getattr(study.settings, kind)} - in_use:
            if name.startswith(f"{FRAMES}/{kind}"):
                say(f"{folder / name} is no longer read, and you can delete it.")


def _with_line(text: str, name: str, line: str) -> str:
    """In place of that setting, however many lines it takes."""
    root = yaml.compose(text, yaml.SafeLoader)
    assert root is not None
    key, last = next(pair for pair in root.value if pair[0].value == name)
    # A block ends where the next setting starts, after that one's comment.
    while isinstance(last, yaml.CollectionNode) and not last.flow_style:
        last = last.value[-1][1] if isinstance(last, yaml.MappingNode) else last.value[-1]
    end = len(text[: last.end_mark.index].rstrip())
    return text[: key.start_mark.index] + line + text[end:]
