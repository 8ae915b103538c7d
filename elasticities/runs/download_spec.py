"""The spec that runs on a folder of downloads."""

import hashlib
import json
import re
from pathlib import Path

from elasticities.files.folders import sha256
from elasticities.files.writing import atomically
from elasticities.runs.spec import Spec
from elasticities.runs.template import init
from elasticities.sources.downloads import concordances
from elasticities.sources.downloads.fetching import revisions_to_convert, trade_source
from elasticities.sources.downloads.folder import RECORD, Folder

_SPEC, _BESIDE = "spec.toml", "spec.new.toml"
_HEAD = f"""\
# A run spec for the files in this folder. {RECORD} says where each came from.
# Change it as you like: a later download leaves a changed spec alone.
"""


def lacking_for_a_run(folder: Folder) -> list[str]:
    needs = {"baci or comtrade": trade_source(folder), "wdi": "wdi"}
    return [label for label, source in needs.items() if not folder.files_of(source)]


def write_spec(folder: Folder) -> tuple[Path | None, list[str]]:
    """Write a spec if the folder has all that a run needs. Return it, and what to know of it."""
    if lacking := lacking_for_a_run(folder):
        return None, [f"There is no spec yet. A run also needs {', and '.join(lacking)}."]
    text, notes = _text(folder, trade_source(folder))
    name, digest = _SPEC, hashlib.sha256(text.encode()).hexdigest()
    if _is_users(folder, _SPEC):
        if folder.record.specs.get(_SPEC) == digest:  # Their changes are to this very spec.
            return folder.path / _SPEC, [*notes, f"{_SPEC} has your changes, and is left alone."]
        name = _BESIDE
        notes.append(f"{_SPEC} is your own, and is left alone. {_BESIDE} names the new files.")
        if _is_users(folder, _BESIDE):
            return None, [f"No spec is written: {_SPEC} and {_BESIDE} are your own. Rename one."]
    with atomically(folder.path / name) as stream:
        stream.write(text.encode())
    folder.record.specs[name] = digest
    folder.save()
    return folder.path / name, notes


def _is_users(folder: Folder, name: str) -> bool:
    path = folder.path / name
    return path.exists() and sha256(path) != folder.record.specs.get(name)


def _text(folder: Folder, trade: str) -> tuple[str, list[str]]:
    """Fill in `init`'s spec. Each file is named, as a glob would take in an unfinished download."""
    notes = []
    descriptions = [name for name in folder.files_of(trade) if "/product_codes" in name]
    imports = [name for name in folder.files_of(trade) if name not in descriptions]
    records = [folder.record.files[name] for name in imports]
    if converted := revisions_to_convert(folder):
        notes.append(
            f"Files in {', '.join(converted)} are converted to {concordances.TARGET} by the UN's "
            "tables."
        )
        if records[0].revisions != [concordances.TARGET]:
            descriptions = []  # They describe the codes before conversion.
    if trade == "baci" and folder.files_of("comtrade"):
        notes.append("The spec uses BACI. For a spec on Comtrade, download it to another folder.")
    data = {
        "imports": imports,
        "countries": folder.files_of("wdi") + folder.files_of("pwt"),
        "tariffs": folder.files_of("tariffs"),
        "concordances": folder.files_of("concordances"),
        "descriptions": descriptions,
    }
    template = init()
    text = _HEAD + template[template.index("\n[data]") :]
    for key, names in data.items():
        if names:
            text = _with(text, key, _array(names))
    if folder.files_of("pwt"):
        text = _with(text, "extend_capital", "true  # carry it past PWT's last year")
    else:
        notes.append("Without pwt, capital is built from investment, which WDI lacks for many.")
    importers = {code for record in records for code in record.importers}
    if 0 < len(importers) < Spec.model_fields["sample"].default.min_importers:
        text = _with(text, "across", '"goods"  # too few importers to compare with each other')
        text = re.sub(r"(?m)^scheme = .*\n", "", text)
        notes.append("With so few importers, the spec compares goods within each of them.")
    return text, notes


def _array(names: list[str]) -> str:
    if len(names) == 1:
        return json.dumps(names)
    return "[\n" + "".join(f"    {json.dumps(name)},\n" for name in names) + "]"


def _with(text: str, key: str, value: str) -> str:
    """Set a key of the template, whether it is switched on there or only an example."""
    (line,) = re.finditer(rf"(?m)^(# )?{key} = .*$", text)
    return f"{text[: line.start()]}{key} = {value}{text[line.end() :]}"
