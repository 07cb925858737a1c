"""Downloads go to a loopback server of our own, which serves a small file made by R."""

import hashlib
import http.server
import socket
import threading

import pooch
import pytest

import semfuzzy as sf
from semfuzzy import datasets
from tests.support import REFERENCE

NAME = "casestudy2.rda"
CONTENT = (REFERENCE / "climate_like.rda").read_bytes()


@pytest.fixture
def server(monkeypatch, tmp_path):
    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            server.requests.append(self.path)
            self.send_response(server.status)
            self.end_headers()
            self.wfile.write(server.content)

        def log_message(self, *_):
            pass

    server = http.server.HTTPServer(("127.0.0.1", 0), Handler)
    server.requests, server.content, server.status = [], CONTENT, 200
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    monkeypatch.delenv("SEMFUZZY_DATA", raising=False)
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    monkeypatch.setattr(datasets, "_ADDRESS", f"http://127.0.0.1:{server.server_port}/")
    monkeypatch.setitem(datasets._SHA256, NAME, hashlib.sha256(CONTENT).hexdigest())
    monkeypatch.setattr(pooch, "os_cache", lambda _: tmp_path / "cache")
    yield server
    server.shutdown()
    server.server_close()


def test_a_file_is_downloaded_once_and_again_if_the_cache_is_damaged(server, tmp_path):
    assert datasets.load_climate().items == datasets.load_climate().items == ["Sun", "Hum"]
    assert server.requests == [f"/{NAME}"]
    (tmp_path / "cache" / NAME).write_bytes(b"damaged")
    assert datasets.load_climate().n_obs == 3
    assert len(server.requests) == 2


@pytest.mark.parametrize(
    ("status", "message"), [(200, "arrived damaged"), (404, "could not be downloaded")]
)
def test_a_bad_download_is_not_kept(server, tmp_path, status, message):
    server.status, server.content = status, CONTENT[:-5]
    with pytest.raises(sf.FileError, match=message):
        datasets.load_climate()
    assert not list((tmp_path / "cache").iterdir())


def test_without_a_network_it_says_where_to_get_the_file_and_where_to_put_it(server, monkeypatch):
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"http://127.0.0.1:{silent.getsockname()[1]}/"
        monkeypatch.setattr(datasets, "_ADDRESS", address)
        with pytest.raises(sf.FileError, match=f"{address}casestudy1.rda.*SEMFUZZY_DATA"):
            datasets.load_pqs()


def test_the_users_folder_comes_first_and_is_checked(server, tmp_path, monkeypatch):
    monkeypatch.setenv("SEMFUZZY_DATA", str(tmp_path))
    (tmp_path / NAME).write_bytes(CONTENT)
    assert datasets.load_climate().n_obs == 3
    (tmp_path / NAME).write_bytes(CONTENT + b" ")
    with pytest.raises(sf.FileError, match="SHA-256 differs"):
        datasets.load_climate()
    assert not server.requests
