"""The live page."""

import json
import re
import shutil
import socket
import subprocess
import threading
import urllib.error
import urllib.request
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib.resources import files

import pytest

from edge import InputError, Report, State
from edge.cli import main
from edge.config import Config, LogSettings, WebSettings
from edge.service.console import Console
from edge.service.loop import Service
from edge.service.web.page import Page
from hw import FakeClock, ReplayRadar
from hw.mock import Breather, MockIndicator, Scene, Simulator

TOKEN = "a-token-for-the-tests"

TWO = Scene(
    seconds=70, people=(Breather(range_m=3.2, snr_db=50), Breather(range_m=7.5, breaths_per_min=24))
)

needs_chromium = pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium")


def served(folder, **settings):
    clock, simulator = FakeClock(), Simulator(TWO)
    radar = ReplayRadar(simulator.profile, simulator.blocks(), clock)
    service = Service(
        Config(log=LogSettings(dir=folder)), radar, MockIndicator(clock), clock, Console("changes")
    )
    page = Page(WebSettings(port=0, **settings), service)
    service.listeners.append(lambda report: page._worker.wait(60) and page.publish(report))
    return page, service


def get(page, path="api/status", **request):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with opener.open(
            urllib.request.Request(page.address.split("?")[0] + path, **request), timeout=60
        ) as answer:
            return answer.status, answer.read()
    except urllib.error.HTTPError as error:
        with error:
            return error.code, b""


def status_at(page, time_s):
    return next(
        s for s in (json.loads(get(page)[1]) for _ in range(2000)) if s.get("time_s") == time_s
    )


def test_the_status_holds_everything_and_stalled_clients_change_nothing(tmp_path):
    page, service = served(tmp_path)
    with page:
        stalled = [socket.create_connection(page._socket.getsockname()) for _ in range(100)]
        for client in stalled:
            client.send(b"GET /api/status HTT")
        service.run()
        status = status_at(page, 70)
        for client in stalled:
            client.close()
    assert [round(p["range_m"], 1) for p in status["people"]] == [3.2, 7.5]
    assert len(status["people"][0]["trace"]) == 90 and len(status["waterfall"]["rows"]) == 60
    assert status["source"] == "mock" and status["coverage"]["listened_s"] == pytest.approx(
        70, abs=0.2
    )
    assert status["events"][0]["people"] == 2 and status["health"]["frame_rate_hz"] > 28


def test_the_page_is_read_only_local_and_comes_back_if_its_server_dies(tmp_path):
    with served(tmp_path)[0] as page:
        assert get(page, method="POST")[0] == 405
        assert get(page, headers={"Host": "elsewhere.example"})[0] == 403
        assert not re.search(rb"https?:|src=", get(page, "")[1])
        page._server.kill()
        page._server.wait()
        page.publish(Report(time_s=5, state=State.CLEAR))
        assert status_at(page, 5)["state"] == "clear"


def test_a_token_guards_every_route(tmp_path):
    with pytest.raises(InputError, match="token"):
        WebSettings(host="0.0.0.0")
    with served(tmp_path, token=TOKEN)[0] as page:
        assert [get(page, path)[0] for path in ("", "api/status", "?token=%C3%BC")] == [401] * 3
        assert get(page, f"?token={TOKEN}")[0] == 200
        assert get(page, headers={"Authorization": f"Bearer {TOKEN}"})[0] == 200


def test_a_busy_port_stops_only_a_run_that_asked_for_the_page(tmp_path, capfd):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        (tmp_path / "c.toml").write_text(f"[web]\nenabled = true\nport = {taken.getsockname()[1]}")
        options = ["run", "--fast", "--seconds", "2", "--config", str(tmp_path / "c.toml")]
        assert (main(options), main([*options, "--web"])) == (0, 1)
    assert capfd.readouterr().err.count("web.port") == 2


def browse(address, folder, milliseconds):
    """The page's body after this long in Chromium at a phone's size, which also saves phone.png."""
    options = "--headless --no-sandbox --no-proxy-server --disable-background-networking"
    options += " --hide-scrollbars --window-size=390,844 --dump-dom"
    command = [
        "chromium",
        *options.split(),
        f"--user-data-dir={folder}/profile",
        f"--screenshot={folder}/phone.png",
    ]
    command += [
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
        f"--virtual-time-budget={milliseconds}",
        address,
    ]
    return subprocess.run(
        command, capture_output=True, text=True, check=True, timeout=120
    ).stdout.split("<script>")[0]


@needs_chromium
def test_in_a_browser_the_page_shows_people_text_as_text_and_staleness(tmp_path):
    page, service = served(tmp_path)
    with page:
        service.run()
        status = status_at(page, 70)
        del status["age_s"]
        status["events"][1]["reason"] = "<b>bold</b>"
        status["movers"] = [{"range_m": 9.1, "snr_db": 20}]

        def shown(age_s):
            """With the status as if it were this old."""
            page._send(status | {"age_s": age_s})
            return browse(page.address, tmp_path, 1500)

        assert ">STALE<" in (stale := shown(30)) and 'class="stale"' in stale
        body = shown(0)
    assert all(
        text in body for text in (">LIFE<", "2 people", ">3.2 m<", ">7.5 m<", "&lt;b&gt;bold")
    )
    assert all(text in body for text in (">9.1 m<", ">SIMULATED", "Searched 0.6 to 17.9 m"))
    assert (tmp_path / "phone.png").stat().st_size > 10_000


@needs_chromium
def test_in_a_browser_the_page_reconnects_by_itself(tmp_path):
    clear = json.dumps({"age_s": 0, "state": "clear", "people": []}).encode()
    answers = [(files("edge.service.web") / "page.html").read_bytes(), clear, *[None] * 7]

    class Flaky(BaseHTTPRequestHandler):
        def do_GET(self):
            if body := answers.pop(0) if answers else clear.replace(b"clear", b"motion"):
                self.send_response(200)
                self.end_headers()
                self.wfile.write(body)

    with ThreadingHTTPServer(("127.0.0.1", 0), Flaky) as server:
        threading.Thread(target=server.serve_forever).start()
        try:
            body = browse(f"http://127.0.0.1:{server.server_port}/", tmp_path, 12_000)
        finally:
            server.shutdown()
    assert ">MOTION<" in body
