"""What a Prefect server is told, and whom the local Dask cluster serves."""

import pickle
import traceback

import httpx
import pytest
from workspaces import small_workspace

from rorac.flows.runtime.environment import set_defaults

set_defaults()

from prefect.settings import PREFECT_API_URL, temporary_settings  # noqa: E402

from rorac.flows.runtime.server import Server, made_known  # noqa: E402
from rorac.flows.runtime.tasks import task_runner  # noqa: E402
from rorac.flows.runtime.withholding import (  # noqa: E402
    WithheldError,
    may_send_figures,
    withholding_errors,
    without_figures,
)
from rorac.inputs.settings.operations import ComputeSettings  # noqa: E402
from rorac.sql.files import lock_path, locked  # noqa: E402

URL = "http://127.0.0.1:0/api"  # only compared, and never called


@pytest.mark.parametrize("is_own", [True, False])
def test_figures_go_to_the_server_of_serve_if_it_started_that_server(tmp_path, is_own):
    with temporary_settings({PREFECT_API_URL: URL}):
        with locked(lock_path(small_workspace(tmp_path), "serve")), made_known(tmp_path, Server(URL, is_own)):
            assert may_send_figures(tmp_path) == is_own
        assert not may_send_figures(tmp_path)


def test_figures_go_to_another_server_if_the_settings_ask(tmp_path):
    with temporary_settings({PREFECT_API_URL: URL}):
        assert not may_send_figures(tmp_path)  # it has no settings
        assert may_send_figures(small_workspace(tmp_path), ["compute.share_figures=true"])
        small_workspace(tmp_path, "[compute]\nshare_figures = true\n")
        assert may_send_figures(tmp_path, ["risk.levle=1"])
        assert not may_send_figures(tmp_path, ["compute.share_figures=false"])


@pytest.mark.parametrize(
    ("line", "sent"),
    [
        ("Measuring 1,200 units: 3 of 8 done", "Measuring 1,200 units: 3 of 8 done"),
        ("Optimising: profit 1,234,567.5, within 0.3%.", "Optimising: profit #, within #%."),
        ("Warning: motor loses money", None),
    ],
)
def test_the_log_keeps_only_progress(line, sent):
    assert without_figures(line) == sent


def test_a_withheld_error_shows_nothing_and_survives_the_way_from_a_worker():
    secret = ValueError("a capital of " + str(987_654))
    with pytest.raises(WithheldError) as raised, withholding_errors():
        raise secret
    assert "987654" not in "".join([repr(raised.value), *traceback.format_exception(raised.value)])
    assert pickle.loads(pickle.dumps(raised.value)).error.args == secret.args


@pytest.mark.slow
def test_the_local_cluster_serves_only_who_has_its_key():
    from distributed import Client, Security

    with task_runner(ComputeSettings(engine="dask", workers=1)) as runner:
        client, info = runner.client, runner.client.scheduler_info()
        assert client.submit(abs, -1).result() == 1
        [worker] = info["workers"].values()
        assert {each[:16] for each in (info["address"], *info["workers"], worker["nanny"])} == {
            "tls://127.0.0.1:"
        }
        plain = info["address"].replace("tls:", "tcp:")
        for address, security in ((plain, None), (info["address"], Security.temporary())):
            with pytest.raises(OSError):  # noqa: PT011
                Client(address, security=security, timeout=2, set_as_default=False)
        for node, page in ((info, "json/identity.json"), (info, "health"), (worker, "health")):
            url = f"http://127.0.0.1:{node['services']['dashboard']}/{page}"
            assert httpx.get(url, trust_env=False, timeout=60).status_code == 404
