"""rorac agrees with Prefect on addresses, credentials, pages and schedules. The server here is a mock."""

import asyncio
import base64
import json
import os
import threading
import uuid
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest
from servers import NO_TELEMETRY
from workspaces import rorac_process, small_workspace

from rorac.deployments.serve import check_schedule
from rorac.flows.errors import ServiceError
from rorac.flows.runtime.changes import DataFiles
from rorac.flows.runtime.environment import own_password, password_path
from rorac.flows.runtime.launch import orchestration
from rorac.flows.runtime.server import Server, known_server, made_known
from rorac.inputs.config import read_settings
from rorac.inputs.settings.operations import ScheduleSettings
from rorac.sql.files import lock_path, locked
from rorac.text.errors import InputError


@pytest.fixture(autouse=True)
def apart(tmp_path, monkeypatch):
    """Prefect is imported inside the tests, where it has a home of its own and leaves no variable set."""
    before = dict(os.environ)
    for name in [name for name in before if name.startswith("PREFECT_")]:
        del os.environ[name]
    os.environ.update(NO_TELEMETRY, PREFECT_HOME=str(tmp_path))
    monkeypatch.chdir(tmp_path)
    yield
    os.environ.clear()
    os.environ.update(before)


class Handler(BaseHTTPRequestHandler):
    """Asks for a CSRF token, and has moved from /old to /api."""

    def do_GET(self):
        now = datetime.now(UTC) + timedelta(hours=1)
        self.answer(200, {"token": "token", "client": "client", "expiration": now.isoformat()})

    def do_POST(self):
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        if self.path.startswith("/old"):
            return self.answer(307, {}, Location=self.path.replace("/old", "/api"))
        if self.server.status != 200:
            return self.answer(self.server.status, {})
        if self.headers["Prefect-Csrf-Token"] != "token":
            return self.answer(403, {"detail": "Missing CSRF token."})
        self.server.taken.append(SimpleNamespace(path=self.path, headers=self.headers, body=body))
        self.answer(200, self.server.reply(self.path, body))

    def answer(self, status, body, **headers):
        content = json.dumps(body).encode()
        self.send_response(status)
        for name, value in (headers | {"Content-Length": len(content)}).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(content)

    def log_message(self, *_):
        pass


@pytest.fixture
def mock():
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.taken, server.reply, server.status = [], lambda *_: {}, 200
        server.origin = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        yield server
        server.shutdown()


@pytest.mark.slow
def test_a_load_is_announced_with_a_profiles_key_and_headers_past_csrf_and_a_redirect(tmp_path, mock):
    more = """PREFECT_API_KEY = "key"\nPREFECT_CLIENT_CUSTOM_HEADERS = '{"X-Team": "planning"}'\n"""
    (tmp_path / "profiles.toml").write_text('active = "team"\n[profiles.team]\n' + more)
    variables = {"PREFECT_HOME": tmp_path, "PREFECT_PROFILES_PATH": tmp_path / "profiles.toml"}
    variables["PREFECT_API_URL"] = f"{mock.origin}/old"
    assert (
        "announced so" in rorac_process(small_workspace(tmp_path / "workspace"), "load", **variables).stdout
    )
    [request] = mock.taken
    assert (request.path, request.body[0]["event"]) == ("/api/events", "rorac.data.loaded")
    assert (request.headers["Authorization"], request.headers["X-Team"]) == ("Bearer key", "planning")


def test_only_a_named_server_is_used_and_one_that_refuses_fails_the_run(tmp_path, mock):
    (tmp_path / "prefect.toml").write_text(f'[api]\nurl = "{mock.origin}/api"')
    with orchestration(tmp_path, None) as as_flow:
        assert not as_flow
    (tmp_path / "prefect.toml").unlink()
    os.environ["PREFECT_API_URL"], mock.status = f"{mock.origin}/api", 401
    with pytest.raises(ServiceError, match=r"401.*--direct"), orchestration(tmp_path, None):
        pass


def test_the_password_goes_to_the_workspaces_own_server_and_no_other(tmp_path, mock):
    own = Server(f"{mock.origin}/api", True, own_password(tmp_path))
    with locked(lock_path(tmp_path, "serve")), made_known(tmp_path, own):
        assert known_server(tmp_path) == own
        os.environ["PREFECT_API_URL"] = own.api_url.replace("127.0.0.1", "localhost")
        assert known_server(tmp_path) == own
        own.check()  # even where the user's settings gave it CSRF protection
        os.environ["PREFECT_API_URL"] = "http://127.0.0.1:1/api"
        assert known_server(tmp_path).password is None
    os.environ["PREFECT_API_URL"] = own.api_url
    assert known_server(tmp_path).password is None
    assert (
        mock.taken[0].headers["Authorization"] == f"Basic {base64.b64encode(own.password.encode()).decode()}"
    )


def test_a_password_is_kept_for_as_long_as_it_is_secret(tmp_path):
    first = own_password(tmp_path)
    assert own_password(tmp_path) == first != own_password(tmp_path / "another")
    password_path(tmp_path).chmod(0o644)  # as after a checkout
    assert own_password(tmp_path) != first
    assert password_path(tmp_path).stat().st_mode & 0o777 == 0o600


@pytest.mark.slow
def test_all_of_260_missed_runs_are_cancelled_and_those_to_come_are_not(mock):
    from prefect.settings import PREFECT_API_URL, temporary_settings

    from rorac.deployments.runner import _close_leftovers

    def run(hours):
        time = (datetime.now(UTC) + timedelta(hours=hours)).isoformat()
        scheduled = {"state": {"type": "SCHEDULED"}, "auto_scheduled": True, "expected_start_time": time}
        return {"id": str(uuid.uuid4()), "flow_id": str(uuid.uuid4()), **scheduled}

    def reply(path, body):
        if path.endswith("filter"):
            return list(runs.values())[body["offset"] :][:200]
        assert body["state"]["type"] == "CANCELLED"
        del runs[path.split("/")[-2]]
        return {"status": "ACCEPT", "state": None, "details": {"type": "accept_details"}}

    coming = [run(hours) for hours in (1, 2, 3)]
    runs, mock.reply = {each["id"]: each for each in coming + [run(-1 - n) for n in range(260)]}, reply
    with temporary_settings({PREFECT_API_URL: f"{mock.origin}/api"}):
        asyncio.run(_close_leftovers([uuid.uuid4()]))
    assert list(runs.values()) == coming


@pytest.mark.parametrize("cron", ["0 6 * * L5", "0 6 L * *", "@weekly", "0  6 * * 1#2", "0 6 29 2 *"])
def test_a_cron_line_that_prefect_takes(tmp_path, cron):
    from rorac.deployments.runner import deployments

    schedule = ScheduleSettings(cron=cron, timezone="Asia/Kathmandu")
    check_schedule(schedule)
    assert deployments(tmp_path, schedule)[0].schedules[0].schedule.cron == cron


@pytest.mark.parametrize(
    ("key", "value"),
    [
        *(("cron", line) for line in ("0 6 LW * *", "H 6 * * *", "0 6 * *", "0 6 30 2 *")),
        *(("timezone", zone) for zone in ("posix/Europe/Zurich", "europe/zurich", "+01:00")),
    ],
)
def test_a_schedule_that_prefect_refuses_stops_serving_and_no_run(tmp_path, key, value):
    with pytest.raises(InputError, match=f"schedule.{key}"):
        check_schedule(ScheduleSettings(**{key: value}))
    files = DataFiles(small_workspace(tmp_path, '[schedule]\ncron = "@daily"'), check_schedule)
    small_workspace(tmp_path, f'[schedule]\n{key} = "{value}"')
    files.look()
    assert (files.schedule.cron, files.problem.partition(":")[0]) == ("@daily", f"schedule.{key}")
    assert getattr(read_settings(tmp_path).schedule, key) == value


@pytest.mark.parametrize(
    ("cron", "start", "times"),
    [
        ("0 6 * * *", "2027-03-27", ["27 05:00", "28 04:00", "29 04:00"]),
        ("0 6 * * *", "2027-10-30", ["30 04:00", "31 05:00", "01 05:00"]),
        ("30 2 * * *", "2027-03-27", ["27 01:30", "28 01:30", "29 00:30"]),  # the clocks skip 2:30
        ("30 2 * * *", "2027-10-30", ["30 00:30", "31 00:30", "01 01:30"]),  # they show it twice
    ],
)
def test_a_daily_schedule_runs_once_a_day_over_a_change_of_daylight_saving_time(tmp_path, cron, start, times):
    from prefect.server.schemas.schedules import CronSchedule

    from rorac.deployments.runner import deployments

    planning, _ = deployments(tmp_path, ScheduleSettings(cron=cron, timezone="Europe/Zurich"))
    [sent] = planning.schedules
    on_the_server = CronSchedule(**sent.schedule.model_dump())
    found = asyncio.run(on_the_server.get_dates(3, datetime.fromisoformat(start).replace(tzinfo=UTC)))
    assert [f"{time.astimezone(UTC):%d %H:%M}" for time in found] == times
