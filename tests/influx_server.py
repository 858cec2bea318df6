"""A real InfluxDB 1 on loopback, and a stand-in that gives the answers which that one cannot."""

import base64
import json
import os
import subprocess
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import count
from urllib.parse import urlencode
from urllib.request import ProxyHandler, Request, build_opener

from support import free_port, wait_until

CONFIG = """
reporting-enabled = false
bind-address = "127.0.0.1:{rpc}"
[meta]
dir = "{folder}/meta"
[data]
dir = "{folder}/data"
wal-dir = "{folder}/wal"
[monitor]
store-enabled = false
[subscriber]
enabled = false
[http]
bind-address = "127.0.0.1:{http}"
auth-enabled = {asks_for_users}
log-enabled = false
"""
_OPENER = build_opener(ProxyHandler({}))


class Influxd:
    """With `asks_for_users`, its administrator is `admin` with the password `admin`."""

    def __init__(self, folder, asks_for_users=False):
        self._folder, self._numbers, self._process, port = folder, count(), None, free_port()
        self.url = f"http://127.0.0.1:{port}"
        settings = {"rpc": free_port(), "http": port, "folder": folder, "asks_for_users": json.dumps(asks_for_users)}
        (folder / "influxdb.conf").write_text(CONFIG.format(**settings))
        self.start()
        if asks_for_users:
            self.query("CREATE USER admin WITH PASSWORD 'admin' WITH ALL PRIVILEGES")

    def start(self):
        environment = {name: value for name, value in os.environ.items() if not name.startswith("INFLUXDB_")}
        with (self._folder / "influxd.txt").open("ab") as output:
            command = ["influxd", "run", "-config", self._folder / "influxdb.conf"]
            self._process = subprocess.Popen(command, stdout=output, stderr=output, env=environment)
        wait_until(self._answers, "InfluxDB")

    def _answers(self):
        assert self._process.poll() is None, (self._folder / "influxd.txt").read_text()
        with suppress(OSError), _OPENER.open(f"{self.url}/ping", timeout=5):
            return True

    def close(self):
        self._process.kill()
        self._process.wait()

    def _post(self, route, query, body=b""):
        headers = {"Authorization": f"Basic {base64.b64encode(b'admin:admin').decode()}"}
        with _OPENER.open(Request(f"{self.url}/{route}?{urlencode(query)}", body, headers), timeout=30) as answer:
            return answer.read()

    def write(self, database, line):
        self._post("write", {"db": database}, line.encode())

    def query(self, text, database=""):
        """Rows without their empty cells, and with times in nanoseconds."""
        (result,) = json.loads(self._post("query", {"q": text, "db": database, "epoch": "ns"}))["results"]
        assert "error" not in result, result
        rows = (zip(each["columns"], row, strict=True) for each in result.get("series", ()) for row in each["values"])
        return [{name: value for name, value in row if value is not None} for row in rows]

    def new_database(self):
        self.query(f"CREATE DATABASE {(name := f'ship{next(self._numbers)}')}")
        return name


class StandIn(ThreadingHTTPServer):
    """`answer` gives the status and the body for a request's lines. Those of a request with status 204 are `kept`."""

    def __init__(self, answer=lambda lines: (204, "")):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.answer, self.requests, self.kept = answer, [], []
        self.url = f"http://127.0.0.1:{self.server_port}"
        threading.Thread(target=self.serve_forever, args=(0.01,)).start()

    def close(self):
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        lines = self.rfile.read(int(self.headers["Content-Length"])).decode().split("\n")
        status, body = self.server.answer(lines)
        self.server.kept += lines if status == 204 else []
        self.server.requests.append((self.path, self.headers["Authorization"], len(lines)))
        self.send_response(status)
        body = body.encode() if isinstance(body, str) else body
        self.send_header("Content-Length", len(body))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass
