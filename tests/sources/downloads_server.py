"""A server on loopback that stands for every publisher, with simulated data and their faults.

`python -m tests.sources.downloads_server [PORT]` starts one, and prints the address for `--url`.
"""

import gzip
import hashlib
import json
import re
import sys
import threading
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, unquote, urlsplit

from tests.sources.downloads_world import WHEAT_IN_2017, Published

KEY = "simulated0key0123456789abcdef"
KEY_HEADER = "Ocp-Apim-Subscription-Key"
NOT_FOUND = b"<!DOCTYPE html><html><title>Not found</title></html>"


@dataclass
class Reply:
    body: bytes = b""
    status: int = 200
    headers: dict = field(default_factory=dict)
    cut: int | None = None
    """Hang up after this many bytes."""
    has_length: bool = True
    has_ranges: bool = True
    stall: float = 0


@dataclass
class Request:
    path: str
    headers: dict
    time: float


def instead(body=b"", status=200, **headers):
    """The fault of another answer altogether."""
    return lambda _: Reply(
        body, status, {name.replace("_", "-"): text for name, text in headers.items()}
    )


def changed(**changes):
    return lambda reply: replace(reply, **changes)


def compressed(reply):
    return replace(reply, body=gzip.compress(reply.body), headers={"Content-Encoding": "gzip"})


def as_json(content, status=200):
    return Reply(json.dumps(content).encode(), status)


class Mirror(ThreadingHTTPServer):
    def __init__(self, world, port=0):
        super().__init__(("127.0.0.1", port), _Handler)
        self.world, self.url = world, f"http://127.0.0.1:{self.server_port}"
        self.requests, self._faults = [], []
        self.cap, self.counts_are_capped = 100_000, False

    def play(self, part, *faults):
        """Apply each fault in turn to the next replies whose path holds `part`."""
        self._faults += [(part, fault) for fault in faults]

    def asked(self, part=""):
        return [request for request in self.requests if part in request.path]

    def reply(self, path, headers):
        self.requests.append(Request(path, headers, time.monotonic()))
        address = urlsplit(path)
        reply = self._proper(unquote(address.path), dict(parse_qsl(address.query)), headers)
        for entry in self._faults:
            if entry[0] in path:
                self._faults.remove(entry)
                return entry[1](reply)
        return reply

    def _proper(self, path, query, headers):
        world = self.world
        if named := re.fullmatch(r"/DATA_DOWNLOAD/baci/data/BACI_HS(\d\d)_V(202[56]01)\.zip", path):
            return Reply(world.baci(*named.groups()))
        if path.startswith("/v2/country/all/indicator/") and query.get("downloadformat") == "csv":
            return Reply(world.wdi(path.rpartition("/")[2]))
        if path in ("/api/access/datafile/354098", "/api/access/datafile/554030"):
            return Reply(status=303, headers={"Location": "/storage/pwt"})
        if path == "/storage/pwt":
            return Reply(world.pwt)
        if named := re.match(r"/unsd/classifications/Econ/tables/HS ?(\d{4}) ?to ?HS ?1992", path):
            return Reply(world.concordance(named[1]))
        if path == "/API/V1/wits/datasource/trn/dataavailability/country/all/year/all":
            return Reply(world.availability())
        schedule = r"/API/V1/SDMX/V21/datasource/TRN/reporter/(\d+)/partner/000/product/all/year/(\d+)/datatype/reported"
        if named := re.fullmatch(schedule, path):
            return Reply(world.tariffs(named[1], int(named[2])))
        if path == "/files/v1/app/reference/HS.json":
            codes = ["TOTAL", "10", "1001", WHEAT_IN_2017, *world.goods]
            return as_json({"results": [{"id": code} for code in codes]})
        if path in ("/data/v1/get/C/A/HS", "/data/v1/getDa/C/A/HS"):
            return self._comtrade(path, query, headers.get(KEY_HEADER))
        return Reply(NOT_FOUND, 404)

    def _comtrade(self, path, query, key):
        if key != KEY:  # It repeats the key, as a careless server might.
            return as_json({"statusCode": 401, "message": f"Invalid subscription key {key}"}, 401)
        rows = [row for row in self.world.comtrade if row["period"] == query["period"]]
        if "getDa" in path:
            reporters = sorted({97, *(row["reporterCode"] for row in rows)})
            return as_json({"data": [{"reporterCode": code} for code in reporters], "error": ""})
        for name in (
            "reporterCode",
            "cmdCode",
            "flowCode",
            "partnerCode",
            "customsCode",
            "motCode",
        ):
            if query[name] != "AG6":
                rows = [row for row in rows if str(row[name]) in query[name].split(",")]
        sent = rows[: self.cap]
        if query.get("countOnly") == "true":
            return as_json(
                {"count": len(sent if self.counts_are_capped else rows), "data": [], "error": ""}
            )
        return as_json({"count": len(sent), "data": sent, "error": ""})


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        reply = self.server.reply(self.path, self.headers)
        body, status, headers = reply.body, reply.status, dict(reply.headers)
        if status == 200 and reply.has_ranges:
            headers["ETag"] = f'"{hashlib.sha256(body).hexdigest()[:16]}"'
            if self.headers.get("If-Range") == headers["ETag"]:
                start = int(re.fullmatch(r"bytes=(\d+)-", self.headers["Range"])[1])
                span = f"{start}-{len(body) - 1}" if start < len(body) else "*"
                headers["Content-Range"] = f"bytes {span}/{len(body)}"
                body, status = body[start:], 206 if start < len(body) else 416
        if reply.has_length:
            headers["Content-Length"] = str(len(body))
        with suppress(ConnectionError):
            self.send_response(status)
            for name, text in headers.items():
                self.send_header(name, text)
            self.end_headers()
            self.wfile.write(body[: reply.cut])
            time.sleep(reply.stall)

    def log_message(self, *_):
        pass


@contextmanager
def serving(world=None):
    """Yield a running mirror, whose address is its `url`."""
    with Mirror(world or Published()) as mirror:
        threading.Thread(target=mirror.serve_forever, args=[0.005], daemon=True).start()
        try:
            yield mirror
        finally:
            mirror.shutdown()


if __name__ == "__main__":
    with Mirror(Published(), int(sys.argv[1]) if sys.argv[1:] else 0) as mirror:
        print(f"{mirror.url} serves simulated data. Comtrade's key is {KEY}", flush=True)
        with suppress(KeyboardInterrupt):
            mirror.serve_forever()
