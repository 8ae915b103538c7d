"""From nothing to a spec that runs: the publishers' files, and their record."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from elasticities.basics.summary import Summary, summary
from elasticities.errors import InputError, RunError
from elasticities.files.paths import PathLike
from elasticities.runs.download_spec import lacking_for_a_run, write_spec
from elasticities.runs.progress import reporting
from elasticities.sources.downloads.fetching import PUBLISHERS, Connection, fetch_all, plan
from elasticities.sources.downloads.folder import RECORD, Folder, opened_folder
from elasticities.sources.downloads.publisher import listed, selected

_RECORDED = ("address", "date", "sha256", "bytes", "terms")


@dataclass(frozen=True, eq=False)
class Downloads:
    """What `download` returns. It covers the folder's earlier downloads too.

    Attributes:
        folder: Where the files are.
        spec: The spec that runs on them, or `None` while the folder lacks something for a run.
        files: Each file's `source`, `file`, `address`, `date`, `sha256`, `bytes` and `terms`, and
            whether this call `fetched` it.
        notes: What was left out or chosen, in sentences.
    """

    folder: Path
    spec: Path | None
    files: pd.DataFrame = field(repr=False)
    notes: list[str] = field(repr=False)

    def summary(self) -> Summary:
        """Say what is there, on what terms, and what to do next."""
        sources = self.files.groupby("source", sort=False)
        counts = pd.DataFrame(
            {
                "files": sources.size(),
                "fetched now": sources["fetched"].sum(),
                "MB": (sources["bytes"].sum() / 1e6).map("{:,.1f}".format),
            }
        ).reset_index()
        terms = [f"- {name}: {PUBLISHERS[name].terms}" for name in counts["source"]]
        record = f"{self.folder / RECORD} has each file's address, date, hash and terms."
        spec = f'"{self.spec}"' if " " in str(self.spec) else self.spec
        return (
            summary(f"Downloads in {self.folder}", counts, *(f"- {note}" for note in self.notes))
            + summary("Terms of use", *terms, record)
            + summary("Next", f"elasticities run {spec}" if self.spec else "", rank="essential")
        )


def download(
    sources: str | Iterable[str],
    to: PathLike,
    *,
    url: str | None = None,
    versions: Mapping[str, str] | None = None,
    revision: str | int | None = None,
    years: int | tuple[int, int] | None = None,
    importers: str | Iterable[str] | None = None,
    goods: str | Iterable[str] | None = None,
    refresh: bool = False,
    timeout: float = 120,
    progress: bool = False,
) -> Downloads:
    """Save publishers' files as they serve them, record their origin, and write a spec for them.

    A file that is there is kept, and a broken one is resumed. If the files are in several
    revisions of the HS, the UN's conversion tables are fetched too.

    Args:
        sources: Any of "baci", "wdi", "pwt", "tariffs" and "comtrade". Comtrade's key is read
            from the environment variable COMTRADE_API_KEY.
        to: The folder.
        url: A mirror, to replace the scheme and host of every publisher's address.
        versions: Other releases, such as `{"baci": "202501", "pwt": "11.0"}`.
        revision: BACI's revision of the HS. The default, HS1992, has the most years.
        years: One year, or the first and the last. Comtrade's default is the last ten. Of
            tariffs, each importer's latest schedule within them is fetched.
        importers: Countries, for Comtrade and tariffs. The default is all.
        goods: Chapters, headings or six-digit codes, for Comtrade. The default is all.
        refresh: Fetch again what is there, as publishers revise their figures.
        timeout: The seconds of silence after which a request is tried again.
        progress: Show progress on standard error.

    Raises:
        InputError: An argument or key is wrong, or an address is dead.
        RunError: A server or the connection kept failing. The same call resumes.
    """
    connection = Connection(url, timeout, refresh)
    selection = selected(revision, years, importers, goods)
    requests = plan(listed(sources), selection, versions or {}, connection)
    with opened_folder(Path(to).expanduser()) as folder, reporting(None, on_screen=progress):
        if errors := fetch_all(folder, requests, connection):
            lines = [str(error) for error in errors.values()]
            if done := [name for name in requests if name not in errors]:
                lines.append(f"Finished, and not to be fetched again: {', '.join(done)}.")
                failed = [name for name in requests if name in errors and not folder.files_of(name)]
                if failed and not lacking_for_a_run(folder):
                    lines.append(
                        f"For a spec without {' and '.join(failed)}, ask again for "
                        f"{' '.join(done)} alone."
                    )
            may_pass = all(isinstance(error, RunError) for error in errors.values())
            raise (RunError if may_pass else InputError)("\n".join(lines))
        spec, notes = write_spec(folder)
    return Downloads(folder.path, spec, _files(folder), folder.notes() + notes)


def _files(folder: Folder) -> pd.DataFrame:
    return pd.DataFrame(
        {"source": source, "file": name}
        | {column: getattr(folder.record.files[name], column) for column in _RECORDED}
        | {"fetched": name in folder.fetched}
        for source in PUBLISHERS
        for name in folder.files_of(source)
    )
