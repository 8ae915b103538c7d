"""HTTP with time-outs, retries and resumption. Knows nothing of any publisher."""

import ipaddress
import json
import logging
import re
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from pathlib import Path
from typing import TypeVar

import httpx
import stamina

from elasticities._version import __version__
from elasticities.errors import ElasticitiesError, InputError

ATTEMPTS = 5
FIRST_WAIT = 1.0
LONGEST_WAIT = 300.0

_log = logging.getLogger(__name__)
# Retries are announced below in plain words, so stamina's own record need not reach the screen.
logging.getLogger("stamina").addHandler(logging.NullHandler())

_PASSING = (408, 425, 429, 500, 502, 503, 504)
_LARGE_BYTES = 2**20
_Found = TypeVar("_Found")


class Failure(ElasticitiesError):
    """An address did not give its file. The message is the cause, without a remedy."""


class Refused(Failure):
    """The answer is not the file, and asking again would not change it."""

    def __init__(self, message: str, status: int = 200) -> None:
        super().__init__(message)
        self.status = status


class Untrusted(Failure):
    """The server's certificate does not verify, as behind a firewall that opens HTTPS."""


class Interrupted(Failure):
    """A fault that may pass. `wait` is the server's Retry-After, in seconds."""

    def __init__(self, message: str, wait: float | None = None) -> None:
        super().__init__(message)
        self.wait = wait


@dataclass(frozen=True)
class Key:
    """A secret, sent in a header so that no address holds it."""

    header: str
    value: str = field(repr=False)


class Partial:
    """A file under way. Its name is hidden, so that no reader takes it for a whole one."""

    def __init__(self, target: Path) -> None:
        self.name = target.name
        self.path = target.with_name(f".{target.name}.part")
        self._origin = target.with_name(f".{target.name}.origin")

    @property
    def size(self) -> int:
        return self.path.stat().st_size if self.path.exists() else 0

    def resumption(self, address: str) -> dict[str, str]:
        """Return headers that ask for the rest, provided that the file is still the same one."""
        with suppress(OSError, ValueError, TypeError):
            earlier, validator = json.loads(self._origin.read_bytes())
            if earlier == address and validator and self.size:
                return {"Range": f"bytes={self.size}-", "If-Range": validator}
        return {}

    def begin(self, address: str, headers: httpx.Headers) -> None:
        tag = headers.get("ETag", "")
        validator = tag if tag.startswith('"') else headers.get("Last-Modified")  # No weak tags.
        self.path.write_bytes(b"")
        self._origin.write_text(json.dumps([address, None if _is_encoded(headers) else validator]))

    def discard(self) -> None:
        self.path.unlink(missing_ok=True)
        self._origin.unlink(missing_ok=True)


class Server:
    """One publisher's address, or a mirror's."""

    def __init__(self, base: str, timeout: float, key: Key | None = None) -> None:
        self.base, self._timeout, self._key = base.rstrip("/"), timeout, key
        own = httpx.URL(self.base)
        try:
            self._client = httpx.Client(
                # A proxy cannot reach this machine's own server, and would read a key sent to it.
                mounts={f"all://{own.netloc.decode()}": None} if is_local(own) else None,
                timeout=timeout,
                follow_redirects=True,
                headers={"User-Agent": f"elasticities/{__version__}"},
                event_hooks={"request": [self._sign]},
            )
        except (ImportError, ValueError, OSError, httpx.InvalidURL):
            # The cause is not quoted, as a proxy's address may hold a password.
            raise InputError(
                "The environment's proxy or certificates cannot be used. HTTPS_PROXY and ALL_PROXY "
                "must start with http:// or https://, and SSL_CERT_FILE must name a PEM file."
            ) from None

    def close(self) -> None:
        self._client.close()

    def ask(self, path: str, read: Callable[[bytes], _Found]) -> _Found:
        """Return what `read` makes of a small reply that is not kept."""

        def once() -> _Found:
            reply = self._client.get(self.base + path)
            self._require_success(reply)
            return read(reply.content)

        return self._retried(path, once)

    def fetch(self, path: str, partial: Partial, check: Callable[[Path], _Found]) -> _Found:
        """Complete `partial`, and return what `check` finds in it. One that fails is removed."""

        def once() -> _Found:
            self._receive(self.base + path, partial)
            try:
                return check(partial.path)
            except Failure:
                partial.discard()
                raise

        while True:
            before = partial.size
            try:
                return self._retried(path, once)
            except Interrupted as fault:
                # A large file on a poor line may break any number of times, so long as it grows.
                grew = partial.size > before and partial.resumption(self.base + path)
                if fault.wait is not None or not grew:
                    raise

    def _retried(self, path: str, once: Callable[[], _Found]) -> _Found:
        @stamina.retry(
            on=_backoff,
            attempts=ATTEMPTS,
            timeout=None,
            wait_initial=FIRST_WAIT,
            wait_jitter=FIRST_WAIT,
            wait_max=30,
        )
        def attempt() -> _Found:
            try:
                return self._explained(once)
            except Failure as failure:
                cause = " ".join(self._without_key(str(failure)).split())[:300]
                failure.args = (f"{self.base}{path} {cause}",)
                if _backoff(failure):
                    _log.info("%s %s", httpx.URL(self.base).host, cause)
                raise failure from None

        return attempt()

    def _explained(self, once: Callable[[], _Found]) -> _Found:
        try:
            return once()
        except httpx.TimeoutException:
            raise Interrupted(f"sent nothing for {self._timeout:g} seconds") from None
        except (httpx.TooManyRedirects, httpx.UnsupportedProtocol, httpx.InvalidURL):
            raise Refused("redirects to no file") from None
        except httpx.ConnectError as error:
            if "CERTIFICATE_VERIFY_FAILED" in str(error):
                raise Untrusted(f"has a certificate that is not trusted ({error})") from None
            raise Interrupted(f"cannot be reached ({error})") from None
        except httpx.RequestError as error:
            raise Interrupted(f"broke off ({error})") from None

    def _receive(self, address: str, partial: Partial) -> None:
        # Ranges count the bytes as sent, so a reply that was compressed on the way starts afresh.
        rest = partial.resumption(address)
        headers = rest | {"Accept-Encoding": "identity"} if rest else {}
        with self._client.stream("GET", address, headers=headers) as reply:
            sent = reply.headers.get("Content-Range", "")
            if rest and reply.status_code == 416 and sent == f"bytes */{partial.size}":
                return  # All of it had arrived, and its check was stopped.
            span = re.fullmatch(r"bytes (\d+)-\d+/(\d+)", sent)
            if reply.status_code == 206 and span and int(span[1]) == partial.size:
                total = int(span[2])
            elif reply.status_code in (206, 416):
                partial.discard()
                raise Interrupted("could not send the rest of the file")
            else:
                self._require_success(reply)
                partial.begin(address, reply.headers)
                plain = not _is_encoded(reply.headers)
                total = int(reply.headers.get("Content-Length", 0)) * plain
            _write(reply, partial, total)
        if partial.size < total:
            raise Interrupted(f"broke off after {partial.size:,} of {total:,} bytes")

    def _require_success(self, reply: httpx.Response) -> None:
        status = reply.status_code
        if status == 200:
            return
        wait = retry_after(reply.headers.get("Retry-After", ""))
        said = words_of(reply.read())
        cause = f"answered {status} {reply.reason_phrase}" + f" ({said})" * bool(said)
        # Comtrade answers 403, with a time to wait, when the day's calls are used up.
        if status in _PASSING or (status == 403 and wait):
            raise Interrupted(cause, wait)
        raise Refused(cause, status)

    def _sign(self, request: httpx.Request) -> None:
        """Give the key to this server alone, and not to one that it redirects to."""
        if self._key:
            own, asked = httpx.URL(self.base), request.url
            request.headers.pop(self._key.header, None)
            if (asked.scheme, asked.netloc) == (own.scheme, own.netloc):
                request.headers[self._key.header] = self._key.value

    def _without_key(self, text: str) -> str:
        return text.replace(self._key.value, "[key]") if self._key else text


def is_local(url: httpx.URL) -> bool:
    try:
        return ipaddress.ip_address(url.host).is_loopback
    except ValueError:
        return url.host == "localhost"


def retry_after(header: str) -> float | None:
    """Read Retry-After, which is a number of seconds or a date."""
    if header.strip().isdecimal():
        return float(header)
    try:
        date = parsedate_to_datetime(header)
    except ValueError:
        return None
    return max(0.0, (date.replace(tzinfo=date.tzinfo or UTC) - datetime.now(UTC)).total_seconds())


def words_of(body: bytes) -> str:
    """Return what a reply says, without markup. Of a web page, that is its title."""
    text = body[:100_000].decode("utf-8-sig", errors="replace")
    if re.search(r"<html|<!doctype html", text, re.IGNORECASE):
        title = re.search(r"<title>([^<]*)", text, re.IGNORECASE)
        text = "a web page" + (f": {title[1]}" if title else "")
    words = " ".join(re.sub(r"<[^<>]*>", " ", text).split())
    return words if words.isprintable() else ""


def _backoff(error: BaseException) -> bool | float:
    if not isinstance(error, Interrupted):
        return False
    if not error.wait:
        return True
    return error.wait if error.wait <= LONGEST_WAIT else False


def _is_encoded(headers: httpx.Headers) -> bool:
    return bool(headers.get("Content-Encoding", "identity") != "identity")


def _write(reply: httpx.Response, partial: Partial, total: int) -> None:
    done, shown, tenths = partial.size, 0.0, -1
    task = f"Downloading {partial.name}"
    with partial.path.open("ab") as stream:
        for block in reply.iter_bytes():
            done += stream.write(block)
            milestone = total > 0 and 10 * done // total > tenths
            if total >= _LARGE_BYTES and (milestone or time.monotonic() - shown > 0.1):
                shown, tenths = time.monotonic(), 10 * done // total
                progress = {"task": task, "done": done, "total": total, "milestone": milestone}
                _log.info("%s: %.0f of %.0f MB", task, done / 1e6, total / 1e6, extra=progress)
