"""Downloads, from a server on loopback that plays the publishers and their faults."""

import io
import json
import os
import socket
import threading
import time
import urllib.request
import zipfile
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pandas as pd
import pytest

import tailreg as tr
from tailreg.datasets import _cache, _download, _publishers

SERIES = b"observation_date,GDP\n2000-01-01,1.5\n2000-04-01,2.5\n2000-07-01,3.5\n"
NEWER = SERIES + b"2000-10-01,4.5\n"
MONTHLY = b"sasdate,RPI\nTransform:,2\n1/1/1959,1\n2/1/1959,3\n3/1/1959,6\n"
WEB_PAGE = b"<!DOCTYPE html><html><body>Page not found</body></html>"


class Publisher(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append((self.path, self.headers["User-Agent"]))
        script = self.server.answers.get(self.path, [404])
        answer = script.pop(0) if len(script) > 1 else script[0]
        if isinstance(answer, int):
            self.send_error(answer)
        elif isinstance(answer, bytes):
            self.send(answer, {"Content-Length": len(answer)})
        else:
            answer(self)

    def send(self, body, headers, status=200):
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *args):
        pass


def cut_at_a_line(handler):
    handler.send(SERIES, {"Content-Length": len(NEWER)})


def cut_with_no_length(handler):
    handler.send(NEWER[:-3], {})


def cut_in_a_chunk(handler):
    handler.send(b"%x\r\n%s" % (len(NEWER), SERIES), {"Transfer-Encoding": "chunked"})


def silent(handler):
    handler.server.finished.wait(30)


def hung_up(handler):
    pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    server = ThreadingHTTPServer(("127.0.0.1", 0), Publisher)
    server.answers, server.requests, server.finished = {}, [], threading.Event()
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    paths = {"DATABASE_PAGE": "page", "DATABASE_FILES": "files", "SERIES": "", "NFCI": "nfci"}
    for name, path in paths.items():
        monkeypatch.setattr(_publishers, name, f"http://127.0.0.1:{server.server_port}/{path}")
    monkeypatch.setattr(_download, "PAUSES", (0, 0))
    monkeypatch.setenv("TAILREG_DATA", str(tmp_path))
    yield server
    server.finished.set()
    server.shutdown()
    server.server_close()


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_one_download_until_refresh(server, tmp_path):
    server.answers["/GDP"] = [SERIES, NEWER]
    assert len(tr.datasets.fred("GDP")) == len(tr.datasets.fred("gdp")) == 3
    assert len(server.requests) == 1
    assert len(tr.datasets.fred("GDP", refresh=True)) == 4
    assert (tmp_path / "fred/GDP.csv").read_bytes() == NEWER
    assert tr.datasets.cache_info().loc["fred/GDP.csv", "address"].endswith("/GDP")


@pytest.mark.parametrize("unwelcome", [403, silent])
def test_the_librarys_agent_comes_first_and_ours_on_a_retry(server, monkeypatch, unwelcome):
    monkeypatch.setattr(_download, "TIMEOUT", 1.0)
    server.answers["/GDP"] = [unwelcome, SERIES]
    assert len(tr.datasets.fred("GDP")) == 3
    agents = [agent for _, agent in server.requests]
    assert agents == [f"Python-urllib/{urllib.request.__version__}", f"tailreg/{tr.__version__}"]


@pytest.mark.parametrize("status", [301, 302, 307, 308])
def test_nfci_after_a_redirect(server, monkeypatch, status):
    # As in Python 3.10.
    monkeypatch.delattr(urllib.request.HTTPRedirectHandler, "http_error_308", raising=False)
    server.answers["/nfci"] = [lambda handler: handler.send(b"", {"Location": "/moved"}, status)]
    server.answers["/moved"] = [b"Friday_of_Week,NFCI\n01/08/1971,0.5\n01/15/1971,0.6\n"]
    assert tr.datasets.nfci().index.freqstr == "W-FRI"


@pytest.mark.parametrize(
    "fault", [503, 429, hung_up, cut_at_a_line, cut_with_no_length, cut_in_a_chunk]
)
def test_a_passing_fault_is_retried(server, fault):
    server.answers["/GDP"] = [fault, fault, NEWER]
    assert tr.datasets.fred("GDP")["GDP"].tolist() == [1.5, 2.5, 3.5, 4.5]


@pytest.mark.parametrize(
    ("fault", "cause", "tries"),
    [
        (403, "status 403", 2),
        (404, "status 404", 1),
        (500, "status 500", 3),
        (WEB_PAGE, "web page", 1),
        (b"", "empty", 1),
        (SERIES.replace(b"GDP", b"CPI"), "no column GDP", 1),
        (MONTHLY.replace(b"RPI", b"GDP,X"), "fewer cells", 1),
        (cut_at_a_line, "cut short", 3),
        (silent, "timed out", None),
    ],
)
def test_a_lasting_fault_is_named_and_spoils_nothing(
    server, tmp_path, monkeypatch, fault, cause, tries
):
    server.answers["/GDP"] = [SERIES, fault]
    tr.datasets.fred("GDP")
    before = files(tmp_path)
    if fault is silent:
        monkeypatch.setattr(_download, "TIMEOUT", 0.05)
    with pytest.raises(tr.DownloadError, match=cause) as caught:
        tr.datasets.fred("GDP", refresh=True)
    assert f"GDP.csv in the folder {tmp_path / 'fred'}" in str(caught.value)
    assert files(tmp_path) == before
    assert tries is None or len(server.requests) == 1 + tries


@pytest.mark.parametrize(
    ("limit", "cause"), [("LARGEST", "sent more than"), ("DEADLINE", "still sending")]
)
def test_an_answer_without_end(server, monkeypatch, limit, cause):
    server.answers["/GDP"] = [SERIES]
    monkeypatch.setattr(_download, limit, -1)
    with pytest.raises(tr.DownloadError, match=cause):
        tr.datasets.fred("GDP")


def test_no_network(server, tmp_path, monkeypatch):
    def no_names(*args, **kwargs):
        raise socket.gaierror(-3, "Temporary failure in name resolution")

    monkeypatch.setattr(socket, "getaddrinfo", no_names)
    with pytest.raises(tr.DownloadError, match="is there a network") as caught:
        tr.datasets.growth_at_risk()
    assert f"fred-qd.csv in the folder {tmp_path}" in str(caught.value)
    assert not files(tmp_path)


def test_a_full_disk_leaves_the_old_file(server, tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    server.answers["/GDP"] = [SERIES, NEWER]
    tr.datasets.fred("GDP")
    before = files(tmp_path)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(tr.DownloadError, match="No space left"):
        tr.datasets.fred("GDP", refresh=True)
    assert files(tmp_path) == before


def test_an_unwritable_folder_is_found_before_any_request(server, tmp_path):
    (tmp_path / "fred").write_text("a file where the folder should be")
    with pytest.raises(tr.DownloadError, match=r"cannot be written.*TAILREG_DATA"):
        tr.datasets.fred("GDP")
    assert not server.requests


@pytest.mark.parametrize("name", ["2025-04-md", "2025-rev-04-md", "2025-04", "fred-md_2025m04"])
def test_a_vintage_under_each_of_its_names(server, tmp_path, name):
    server.answers["/files/monthly/2025-04-md.csv"] = [WEB_PAGE]
    server.answers[f"/files/monthly/{name}.csv"] = [MONTHLY]
    assert tr.datasets.fred_md("2025-04")["RPI"].iloc[-1] == 3
    assert list(tr.datasets.cache_info().index) == ["fred-md-2025-04.csv"]


def vintage(step):
    return MONTHLY.replace(b",6\n", b",%d\n" % (3 + step))


def zipped(members):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as file:
        for name, content in members.items():
            file.writestr(name, content)
    return archive.getvalue()


def page_of(*targets):
    return "".join(f'<a href="{target}">a file</a>' for target in targets).encode()


def test_an_oddly_named_vintage_is_the_pages_link(server):
    links = ["/quarterly/2031-rev-02-qd.csv", "/monthly/2031-02-md.csv", "/monthly/2031-12-md.csv"]
    links += ["/monthly/MD_2031-Rev-02_final.csv?hash=2030-01", "http://[broken"]
    server.answers = {link: [vintage(step)] for step, link in enumerate(links)}
    server.answers["/page"] = [page_of(*links)]
    assert tr.datasets.fred_md("2031-02")["RPI"].iloc[-1] == 3
    assert len(server.requests) == 2


def test_old_vintages_come_from_the_archive_that_covers_them(server, tmp_path):
    old, new = "/z/Historical_FRED-MD.zip?hash=1", "/z/vintages-of-fred-md-2015-01-to-2027-12.zip"
    others = ["/fred-md/vintages-of-fred-qd-2018-05-to-2027-12.zip", "/z/fred-md_appendix.zip"]
    members = {
        "__MACOSX/._2020-03.csv": b"\0",
        "../all/2020-03.csv": vintage(20),
        "all/FRED-MD_2024m3.csv": vintage(24),
    }
    server.answers = {
        "/page": [page_of(*others, old, new)],
        old: [lambda handler: handler.send(zipped({"final/2003-11.csv": vintage(3)}), {})],
        new: [zipped(members)],
    }
    assert tr.datasets.fred_md("2020-03")["RPI"].iloc[-1] == 20
    assert tr.datasets.fred_md("2003-11")["RPI"].iloc[-1] == 3
    assert [path for path, _ in server.requests if ".zip" in path] == [new, old]
    server.requests.clear()
    assert tr.datasets.fred_md("2024-03")["RPI"].iloc[-1] == 24
    assert not server.requests
    assert tr.datasets.cache_info().loc["fred-md-2024-03.csv", "address"].endswith(new)
    assert {path.parent for path in files(tmp_path)} == {tmp_path}
    with pytest.raises(tr.DownloadError, match="2021-01 vintage"):
        tr.datasets.fred_md("2021-01")


def test_a_damaged_archive_is_fetched_again_and_never_kept(server, tmp_path):
    whole = zipped({"2003-11.csv": MONTHLY})
    server.answers["/files/historical_fred-md.zip"] = [whole[:45] + b"???" + whole[48:], whole]
    with pytest.raises(tr.DownloadError, match="not a readable zip"):
        tr.datasets.fred_md("2003-11")
    assert not files(tmp_path)
    (tmp_path / "historical_fred-md.zip").write_bytes(whole[:-30])
    assert len(tr.datasets.fred_md("2003-11")) == 3


def test_the_newest_vintage_is_the_pages_link(server):
    server.answers["/page"] = [
        b'<html><a href="/files/quarterly/q.csv">current.csv</a><a href="/files/monthly/old.csv">'
        b'2020-01.csv</a> <a id=x href="/files/monthly/m.csv?a=1&amp;b=2"><b>current.csv</b></a>'
    ]
    server.answers["/files/monthly/m.csv?a=1&b=2"] = [MONTHLY]
    assert len(tr.datasets.fred_md()) == 3
    assert len(server.requests) == 2


def test_without_the_page_the_latest_published_month_is_found(server):
    now = pd.Period.now("M")
    server.answers[f"/files/monthly/{now}-md.csv"] = [WEB_PAGE]
    server.answers[f"/files/monthly/{now - 1}-md.csv"] = [MONTHLY]
    server.answers[f"/files/monthly/{now - 2}-md.csv"] = [MONTHLY[:-11]]
    assert len(tr.datasets.fred_md()) == 3


def make_old(folder, days=100):
    then = time.time() - (days + 0.5) * 86400
    for path in files(folder):
        if path.suffix == ".json":
            path.write_text(json.dumps(json.loads(path.read_text()) | {"time": then}))
        os.utime(path, (then, then))


def test_an_old_download_is_reported(server, tmp_path):
    server.answers = {"/GDP": [SERIES], "/files/monthly/2025-04-md.csv": [MONTHLY]}
    tr.datasets.fred("GDP"), tr.datasets.fred_md("2025-04")
    make_old(tmp_path)
    (tmp_path / "fred/GDP.csv").touch()  # as copying the folder would
    with pytest.warns(tr.StaleDataWarning, match="100 days ago.*refresh=True") as caught:
        tr.datasets.fred("GDP")
    assert caught[0].filename == __file__
    assert tr.datasets.fred_md("2025-04").attrs["age_days"] == 100
    assert tr.datasets.fred("GDP", path=tmp_path).attrs["age_days"] == 100
    assert tr.datasets.fred("GDP", refresh=True).attrs["age_days"] == 0


def test_a_file_put_in_by_hand_is_stale_only_in_the_default_cache(server, tmp_path, monkeypatch):
    (tmp_path / "fred-md.csv").write_bytes(MONTHLY)
    make_old(tmp_path)
    assert tr.datasets.fred_md().attrs["age_days"] == 100
    assert len(files(tmp_path)) == 1
    monkeypatch.delenv("TAILREG_DATA")
    monkeypatch.setattr(_cache, "folder", lambda: tmp_path)
    with pytest.warns(tr.StaleDataWarning):
        tr.datasets.fred_md()


def test_a_read_only_folder_of_old_files_needs_no_network(server, tmp_path, monkeypatch):
    (tmp_path / "fred").mkdir()
    (tmp_path / "fred/GDP.csv").write_bytes(SERIES)
    (tmp_path / "fred-md.csv").write_bytes(MONTHLY)
    make_old(tmp_path, days=3000)
    before = files(tmp_path)
    # Permissions do not bind the superuser, so the answer is played.
    monkeypatch.setattr(os, "access", lambda path, mode: mode != os.W_OK)
    assert tr.datasets.fred_md().attrs["age_days"] == 3000
    assert len(tr.datasets.fred("GDP")) == 3
    assert tr.datasets.cache_info()["age_days"].tolist() == [3000, 3000]
    with pytest.raises(tr.DownloadError, match=r"read-only.*earlier copy is kept"):
        tr.datasets.fred_md(refresh=True)
    with pytest.raises(tr.DownloadError, match=r"read-only.*Without vintage="):
        tr.datasets.fred_md("2025-04")
    assert not server.requests and files(tmp_path) == before


def test_an_odd_value_does_not_fail_a_download(server):
    server.answers["/GDP"] = [NEWER.replace(b"4.5", b"-99")]
    with pytest.warns(tr.DataWarning, match="holds -99"):
        assert len(tr.datasets.fred("GDP")) == 4
