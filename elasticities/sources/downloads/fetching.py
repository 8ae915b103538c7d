"""Check a request, fetch each of its sources, and say what to do about one that fails."""

import math
from collections.abc import Mapping
from contextlib import closing
from dataclasses import asdict, dataclass, replace

import httpx

from elasticities.errors import ElasticitiesError, InputError, RunError
from elasticities.sources.downloads import baci, comtrade, concordances, pwt, wdi, wits
from elasticities.sources.downloads.folder import Folder, SourceRecord, Visit
from elasticities.sources.downloads.publisher import Publisher, Selection
from elasticities.sources.downloads.transfer import (
    Failure,
    Interrupted,
    Refused,
    Server,
    Untrusted,
    is_local,
)

SOURCES = {module.PUBLISHER.name: module.PUBLISHER for module in (baci, wdi, pwt, wits, comtrade)}
PUBLISHERS = SOURCES | {concordances.PUBLISHER.name: concordances.PUBLISHER}

_FLAGS = {
    "revision": "--revision",
    "years": "--years",
    "importers": "--importer",
    "goods": "--good",
}


@dataclass(frozen=True)
class Connection:
    """How to reach the publishers. `url` is a mirror that stands for them all."""

    url: str | None
    timeout: float
    refresh: bool

    def __post_init__(self) -> None:
        if not isinstance(self.timeout, int | float) or not 0 < self.timeout < math.inf:
            raise InputError(f"timeout (--timeout) is {self.timeout}. Give seconds, such as 120.")
        if self.url is not None and not _is_base(self.url):
            # It is not quoted, as it may hold a password.
            raise InputError(
                "url (--url) must start with http:// or https://, and have no password or query. "
                "Give a mirror's address, such as https://mirror.example/trade."
            )


def plan(
    names: list[str], selection: Selection, versions: Mapping[str, str], connection: Connection
) -> dict[str, Selection]:
    """Return what to ask of each source. All that can be refused without a connection is."""
    names = [name.lower() for name in names]
    if unknown := [name for name in names if name not in SOURCES] or ([] if names else [""]):
        raise InputError(f"'{unknown[0]}' is no source. Choose among {', '.join(SOURCES)}.")
    for option, flag in _FLAGS.items():
        users = [name for name, publisher in SOURCES.items() if option in publisher.options]
        if getattr(selection, option) and not set(users) & set(names):
            raise InputError(
                f"{option} ({flag}) applies only to {' and '.join(users)}. The sources named come "
                "whole, so leave it out."
            )
    for name in versions:
        if name not in names or not SOURCES[name].version:
            raise InputError(
                f"A version (--version) is named for '{name}'. Only baci and pwt have versions, "
                "and the source must be among those to download."
            )
    requests = {}
    for name in names:
        publisher = SOURCES[name]
        own = Selection(**{option: getattr(selection, option) for option in publisher.options})
        if publisher.version:
            own = replace(own, version=publisher.version(str(versions.get(name, "")).strip()))
        if publisher.key:
            publisher.key()
            require_private(connection.url or publisher.address)
        requests[name] = own
    return requests


def fetch_all(
    folder: Folder, requests: Mapping[str, Selection], connection: Connection
) -> dict[str, ElasticitiesError]:
    """Fetch every source, whatever becomes of the others, and return the errors."""
    errors: dict[str, ElasticitiesError] = {}

    def attempt(name: str, selection: Selection) -> None:
        try:
            _fetch(PUBLISHERS[name], folder, selection, connection)
        except (InputError, RunError) as error:
            errors[name] = error

    for name, selection in requests.items():
        attempt(name, selection)
    if revisions := revisions_to_convert(folder):
        refresh = connection.refresh and not {"wdi", "pwt"}.issuperset(requests)
        connection = replace(connection, refresh=refresh)
        attempt(concordances.PUBLISHER.name, Selection(revisions=revisions))
    else:
        folder.record.sources.pop(concordances.PUBLISHER.name, None)
        folder.save()
    return errors


def trade_source(folder: Folder) -> str:
    """BACI is made from Comtrade and differs from it, so a run can use only one."""
    return "comtrade" if folder.files_of("comtrade") and not folder.files_of("baci") else "baci"


def revisions_to_convert(folder: Folder) -> tuple[str, ...]:
    """Return the revisions that need a table, which none does if trade and tariffs share one."""
    names = folder.files_of(trade_source(folder)) + folder.files_of("tariffs")
    revisions = {each for name in names for each in folder.record.files[name].revisions}
    return tuple(sorted(revisions & set(concordances.TABLES))) if len(revisions) > 1 else ()


def require_private(address: str) -> None:
    """Refuse to send a key where others on the network could read it."""
    url = httpx.URL(address)
    if url.scheme != "https" and not is_local(url):
        raise InputError(
            f"Comtrade's key would go to {url.host} unencrypted. Give url (--url) as https://."
        )


def _fetch(
    publisher: Publisher, folder: Folder, selection: Selection, connection: Connection
) -> None:
    request = {
        option: list(value) if isinstance(value, tuple) else value
        for option, value in asdict(selection).items()
        if value
    }
    earlier = folder.record.sources.get(publisher.name)
    is_repeat = earlier is not None and earlier.request == request and not connection.refresh
    if is_repeat and all(map(folder.has, folder.files_of(publisher.name))):
        return
    key = publisher.key() if publisher.key else None
    server = Server(connection.url or publisher.address, connection.timeout, key)
    terms = f"{publisher.terms} See {publisher.terms_page}"
    visit = Visit(server, folder, terms, connection.refresh)
    try:
        with closing(server):
            publisher.fetch(visit, selection)
    except Failure as failure:
        raise _explained(failure, publisher, visit) from None
    folder.record.sources[publisher.name] = SourceRecord(
        request=request, files=visit.files, notes=visit.notes
    )
    folder.save()


def _explained(failure: Failure, publisher: Publisher, visit: Visit) -> ElasticitiesError:
    cause = f"{publisher.name}: {failure}."
    by_hand = _by_hand(publisher, visit)
    if isinstance(failure, Untrusted):
        return InputError(
            f"{cause} If your office's network inspects HTTPS, set the environment variable "
            f"SSL_CERT_FILE to a PEM file with its certificate. Or {by_hand}"
        )
    if isinstance(failure, Interrupted):
        minutes = math.ceil((failure.wait or 0) / 60)
        when = f"in {minutes:,} minutes, as the server asks" if minutes > 1 else "later"
        return RunError(
            f"{cause} What has arrived is kept: run the same command {when}. Or {by_hand}"
        )
    if publisher.key and isinstance(failure, Refused) and failure.status in (401, 403):
        return InputError(
            f"{cause} Check the key in {comtrade.KEY_VARIABLE} against your profile at "
            "https://comtradedeveloper.un.org."
        )
    other = f"Name a current version with --version {publisher.name}=VERSION, or"
    return InputError(
        f"{cause} The address may have moved. {other if publisher.version else 'You can'} {by_hand}"
    )


def _by_hand(publisher: Publisher, visit: Visit) -> str:
    start = f"download it by hand from {publisher.page}"
    if publisher.spec_key:
        return f"{start} and name the files under {publisher.spec_key} in a spec."
    again = "run this again" + " without --refresh" * visit.refresh
    wrong = f" The file there now is not taken, as reading it {visit.rejected}."
    return (
        f"{start}, save it as {visit.folder.path / visit.wanted}, and {again}."
        f"{wrong if visit.rejected else ''}"
    )


def _is_base(address: str) -> bool:
    try:
        url = httpx.URL(address)
    except (httpx.InvalidURL, TypeError):
        return False
    has_extras = url.userinfo or "?" in address or "#" in address or (url.port or 0) > 65535
    return url.scheme in ("http", "https") and bool(url.host) and not has_extras
