"""Broken, slow and overloaded connections."""

import logging
import shutil
import ssl
import subprocess
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime
from random import Random

import pytest

import elasticities as el
from elasticities.errors import InputError, RunError
from elasticities.sources.downloads import transfer
from tests.sources.downloads_server import (
    NOT_FOUND,
    changed,
    compressed,
    instead,
    serving,
)
from tests.sources.downloads_world import zipped
from tests.sources.fetching.conftest import BACI, PWT, visible


def test_a_failed_refresh_keeps_the_old_file(fetch, mirror, published, tmp_path):
    fetch("pwt")
    mirror.play("storage", instead(NOT_FOUND))
    with pytest.raises(InputError, match="did not give a Stata file"):
        fetch("pwt", refresh=True)
    assert (tmp_path / PWT).read_bytes() == published.pwt


def test_a_file_resumes_however_often_it_breaks(fetch, mirror, baci, tmp_path):
    mirror.play("BACI", *[changed(cut=500)] * 12)
    fetch("baci")
    assert (tmp_path / BACI).read_bytes() == baci
    assert [each.headers["Range"] for each in mirror.asked()] == [
        None,
        *(f"bytes={500 * n}-" for n in range(1, 13)),
    ]


def test_a_later_call_resumes_and_no_part_passes_for_the_whole(fetch, mirror, baci, tmp_path):
    mirror.play("BACI", changed(cut=700), *[instead(status=503)] * 9)
    with pytest.raises(RunError, match=r"(?s)503.*run the same command later.*Finished.*wdi"):
        fetch("baci", "wdi")
    assert visible(tmp_path / "baci") == []
    assert not (tmp_path / "spec.toml").exists()
    with pytest.raises(InputError, match="holds no table"):
        el.read_imports(tmp_path / "baci")
    assert fetch("baci", "wdi").spec.exists()
    assert mirror.asked("BACI")[-1].headers["Range"] == "bytes=700-"
    assert (tmp_path / BACI).read_bytes() == baci
    assert len(mirror.asked("indicator")) == 6
    assert list((tmp_path / "baci").glob(".*")) == []


def test_a_stop_while_a_whole_file_is_checked_does_not_lose_it(
    fetch, mirror, baci, tmp_path, monkeypatch
):
    def stop(_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr("zipfile.ZipFile.testzip", stop)
        with pytest.raises(KeyboardInterrupt):
            fetch("baci")
    assert visible(tmp_path / "baci") == []
    fetch("baci")
    assert (tmp_path / BACI).read_bytes() == baci
    assert [each.headers["Range"] for each in mirror.asked()] == [None, f"bytes={len(baci)}-"]


def test_a_mirror_on_this_machine_is_not_reached_through_a_proxy(
    fetch, mirror, published, monkeypatch
):
    with serving(published) as proxy:
        monkeypatch.setenv("no_proxy", "")
        monkeypatch.setenv("http_proxy", proxy.url)
        fetch("comtrade", years=2016)
        assert proxy.asked() == []  # It would have read the key.
    assert mirror.asked("maxRecords")


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl is not on the PATH")
def test_an_untrusted_certificate_has_a_remedy_that_works(
    fetch, mirror, published, tmp_path, monkeypatch
):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    request = "req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(
        ["openssl", *request.split(), "-keyout", key, "-out", certificate],
        check=True,
        capture_output=True,
    )
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    mirror.socket = context.wrap_socket(mirror.socket, server_side=True)
    url = mirror.url.replace("http:", "https:")
    with pytest.raises(InputError, match=r"certificate.*SSL_CERT_FILE"):
        fetch("pwt", url=url)
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    fetch("pwt", url=url)
    assert (tmp_path / PWT).read_bytes() == published.pwt


def flipped(reply):
    return changed(body=reply.body[:200] + bytes([reply.body[200] ^ 1]) + reply.body[201:])(reply)


FAULTS = {
    "cut without a length": [changed(cut=900, has_length=False)],
    "no ranges": [changed(cut=900, has_ranges=False)] * 2,
    "range ignored": [changed(cut=900), changed(has_ranges=False)],
    "range refused": [changed(cut=900), instead(status=416)],
    "another range": [changed(cut=900), instead(b"x", 206, Content_Range="bytes 5-5/6")],
    "changed since": [changed(body=b"PK\x03\x04" + bytes(2000), cut=900)],
    "a wrong byte": [flipped],
    "empty": [instead()],
    "compressed and cut": [lambda reply: changed(cut=900)(compressed(reply)), compressed],
    "overloaded": [instead(status=status) for status in (500, 502, 429)],
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_passing_fault_ends_in_the_right_bytes(fault, fetch, mirror, baci, tmp_path):
    mirror.play("BACI", *FAULTS[fault])
    fetch("baci")
    assert (tmp_path / BACI).read_bytes() == baci
    assert len(mirror.asked()) > 1


@pytest.mark.parametrize(
    ("source", "part", "options"),
    [
        ("pwt", "storage", {}),
        ("wdi", "NY.GDP.MKTP.CD", {}),
        ("tariffs", "reporter/404", {"importers": "KEN"}),
        ("comtrade", "maxRecords", {"years": 2020}),
    ],
)
def test_every_format_is_known_to_be_cut(source, part, options, fetch, mirror, tmp_path):
    mirror.play(part, *[lambda reply: changed(body=reply.body[:-9])(reply)] * 5)
    with pytest.raises(RunError, match="damaged or cut short"):
        fetch(source, **options)
    assert list((tmp_path / source).iterdir()) == []


def test_a_silent_server_times_out(fetch, mirror, published, tmp_path, caplog):
    mirror.play("storage", changed(cut=100, stall=30))
    with caplog.at_level(logging.INFO, "elasticities"):
        fetch("pwt", timeout=0.3)
    assert "sent nothing for 0.3 seconds" in caplog.text
    assert (tmp_path / PWT).read_bytes() == published.pwt


def test_retry_after_is_honoured(fetch, mirror):
    mirror.play("storage", instead(status=429, Retry_After="1"))
    fetch("pwt")
    first, second = mirror.asked("storage")
    assert second.time - first.time >= 0.99
    in_a_minute = format_datetime(datetime.now(UTC) + timedelta(seconds=60), usegmt=True)
    assert transfer.retry_after(in_a_minute) == pytest.approx(60, abs=5)
    assert transfer.retry_after("soon") is None


def test_a_large_file_moves_a_bar(fetch, mirror, caplog):
    body = zipped({"BACI_HS92_Y2020_V202601.csv": Random(0).randbytes(2**21)})
    mirror.play("BACI", instead(body))
    with caplog.at_level(logging.INFO, "elasticities"):
        downloads = fetch("baci")
    done = [record.done for record in caplog.records if getattr(record, "total", 0) == len(body)]
    assert done == sorted(done)
    assert done[0] < done[-1] == len(body)
    assert "no list of products" in downloads.notes[0]
