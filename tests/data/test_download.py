"""The real download code, against a server that the test starts on localhost."""

import hashlib
import socket
import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import pytest

from rankpres.data.download import DataUnavailable, Source, fetch
from tests.needs_data import load

CONTENT = b"wage,union\n" + b"9.5,1\n" * 2000
SHA = "sha256:" + hashlib.sha256(CONTENT).hexdigest()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        if self.path == "/gone":
            return self.send_error(404)
        if self.path == "/flaky":
            if len(self.server.asked) == 1:
                return self.send_error(503)
            self.path = "/cut" if len(self.server.asked) == 2 else "/good"
        self.send_response(200)
        self.send_header("Content-Length", str(len(CONTENT)))
        self.end_headers()
        bodies = {"/good": CONTENT, "/cut": CONTENT[:500], "/wrong": CONTENT.replace(b"9", b"8")}
        self.wfile.write(bodies[self.path])

    def log_message(self, *args):
        pass


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("RANKPRES_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr("pooch.core.time", SimpleNamespace(sleep=lambda seconds: None))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("RANKPRES_DATA", raising=False)
    monkeypatch.delenv("RANKPRES_OFFLINE", raising=False)
    return tmp_path / "cache"


@pytest.fixture
def server(cache):
    with HTTPServer(("127.0.0.1", 0), Handler) as running:
        running.asked = []
        running.source = lambda page: Source(
            "wages.csv", f"http://127.0.0.1:{running.server_port}/{page}", SHA
        )
        thread = threading.Thread(target=running.serve_forever, args=(0.01,))
        thread.start()
        yield running
        running.shutdown()
        thread.join()


def test_a_good_file_is_fetched_once(server, cache):
    for _ in range(2):
        assert fetch(server.source("good")).read_bytes() == CONTENT
    assert server.asked == ["/good"]
    assert [path.name for path in cache.iterdir()] == ["wages.csv"]


def test_a_failed_transfer_is_tried_again(server):
    assert fetch(server.source("flaky")).read_bytes() == CONTENT
    assert server.asked == ["/flaky"] * 3


@pytest.mark.parametrize("page", ["wrong", "cut", "gone"])
def test_a_failed_download_leaves_nothing(server, cache, page):
    with pytest.raises(DataUnavailable, match=r"wages\.csv"):
        fetch(server.source(page))
    assert server.asked == [f"/{page}"] * 3
    assert list(cache.iterdir()) == []


def test_without_a_network_the_error_says_what_to_do(cache):
    with socket.socket() as deaf:  # our own port, on which nothing listens
        deaf.bind(("127.0.0.1", 0))
        source = Source("wages.csv", f"http://127.0.0.1:{deaf.getsockname()[1]}/good", SHA)
        with pytest.raises(DataUnavailable) as caught:
            fetch(source)
    for part in (source.name, source.url, str(cache), "RANKPRES_DATA"):
        assert part in str(caught.value)
    assert list(cache.iterdir()) == []


def test_offline_makes_no_request(server, monkeypatch):
    with pytest.raises(pytest.skip.Exception, match=r"wages\.csv"):
        load(fetch, server.source("good"))
    monkeypatch.setenv("RANKPRES_OFFLINE", "1")
    with pytest.raises(DataUnavailable, match="RANKPRES_OFFLINE"):
        fetch(server.source("good"))
    assert server.asked == []


def test_a_damaged_cached_copy_is_replaced(server):
    fetch(server.source("good")).write_bytes(CONTENT[:-1])
    assert fetch(server.source("good")).read_bytes() == CONTENT


def test_the_users_folder_comes_first_and_is_checked(server, tmp_path, monkeypatch):
    monkeypatch.setenv("RANKPRES_DATA", str(tmp_path))
    own = tmp_path / "wages.csv"
    own.write_bytes(CONTENT)
    assert fetch(server.source("good")) == own
    own.write_bytes(b"other")
    with pytest.raises(DataUnavailable, match="does not match"):
        load(fetch, server.source("good"))
    assert server.asked == [] and own.read_bytes() == b"other"


def test_a_git_blob_id_checks_a_file(server, tmp_path):
    (tmp_path / "hello").write_bytes(b"hello\n")
    blob = "git-blob:ce013625030ba8dba906f756967f9e9ca394464a"  # echo hello | git hash-object
    source = replace(server.source("good"), checksum=blob)
    assert source.matches(tmp_path / "hello")
    with pytest.raises(DataUnavailable, match="does not match"):
        fetch(source)
