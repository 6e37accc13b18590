"""The planning page in a real browser, on one server."""

import re
import shlex
import signal
import socket
from types import SimpleNamespace
from urllib.parse import urlsplit

import httpx
import openpyxl
import psutil
import pytest
from playwright.sync_api import expect
from workspaces import PATIENCE, RORAC, background, column, rorac, rows, wait_for

from rorac.explore.server import planning_page
from rorac.flows.pipeline import run_plan
from rorac.flows.publish import RunRequest

ODD_NAME = "-<img src=x onerror=alert(1)>=\"'"
expect.set_options(timeout=1000 * PATIENCE / 5)


@pytest.fixture(scope="module")
def workspace(planned):
    return planned("[standard_formula]\n[business_plan]\nyears = 2\n", "plan.gap=0.02")


@pytest.fixture(scope="module")
def address(workspace):
    with planning_page(workspace, None, None) as served:
        yield served


@pytest.fixture(scope="module")
def tab(browser, address):
    """One for all tests, with the addresses that it has asked for, and its errors and dialogs."""
    own = SimpleNamespace(page=browser.new_page(viewport={"width": 1280, "height": 640}), urls=[], faults=[])
    own.page.set_default_timeout(1000 * PATIENCE / 5)
    own.page.on("request", lambda request: own.urls.append(request.url))
    own.page.on("pageerror", lambda error: own.faults.append(error))
    own.page.on("dialog", lambda dialog: (own.faults.append(dialog.message), dialog.dismiss()))
    own.page.goto(address)
    return own


@pytest.fixture
def page(tab):
    """At today's book. It may fetch nothing from elsewhere, and no name may become HTML."""
    tab.page.keyboard.press("Escape")
    tab.page.click("#today")
    yield settled(tab.page)
    tab.page.unroute_all()
    assert {urlsplit(url.removeprefix("blob:")).hostname for url in tab.urls} == {"127.0.0.1"}
    assert tab.faults == []
    assert tab.page.locator("img, label b, #status *").count() == 0


def settled(page):
    page.wait_for_selector("body:not(.stale) #cards li")
    return page


def enter(page, label, text):
    field = page.get_by_label(label, exact=True)
    field.fill(text)
    field.press("Enter")


def figures(page):
    cards = settled(page).locator("#cards li")
    titles, values = (cards.locator(part).all_inner_texts() for part in ("span:first-child", "strong"))
    return dict(zip(titles, values, strict=True))


def number(text):
    return float(text.replace(",", "").removesuffix("%")) / (100 if text.endswith("%") else 1)


def assert_shows(page, workspace, run_id, book):
    [stored] = rows(workspace, "FROM portfolio WHERE run_id = ? AND book = ?", run_id, book)
    shown = figures(page)
    for title, name in (("Expected profit", "expected_profit"), ("Capital needed", "capital")):
        assert number(shown[title]) == pytest.approx(stored[name], abs=0.05)
    ratios = {"Return on capital": "rorac", "Solvency ratio": "solvency_ratio", "SCR ratio": "scr_ratio"}
    assert {title: shown[title] for title in ratios} == {t: f"{stored[n]:.1%}" for t, n in ratios.items()}
    years = column(
        workspace,
        "SELECT solvency_ratio FROM projection WHERE run_id = ? AND book = ? ORDER BY year",
        run_id,
        book,
    )
    assert page.locator("#years tbody tr").first.locator(".n").all_inner_texts() == [
        f"{own:.0%}" for own in years
    ]


def save(page, name):
    enter(page, "Name of the proposal", name)
    expect(page.locator("#status")).to_contain_text(f"Saved “{name}”")
    return int(re.search(r"run (\d+)", page.inner_text("#status"))[1])


def test_the_buttons_go_to_the_stored_books(page, workspace):
    assert_shows(page, workspace, 1, "current")
    today = figures(page)["Expected profit"]
    page.click("#optimum")
    assert_shows(page, workspace, 1, "optimal")
    best = figures(page)["Expected profit"]
    expect(page.locator("#cards li").first).to_contain_text(f"today {today} optimum {best}")


def test_the_command_that_it_shows_gives_its_figures(page, workspace):
    enter(page, "Volume of motor", "+10%")
    enter(page, "Rate of motor", "-3")
    enter(page, f"Volume of {ODD_NAME}", "40")
    page.get_by_label("Terms of <b>share</b>").select_option("1")
    command = shlex.split(settled(page).inner_text("#command"))
    assert {"motor=110", "motor=-3%", f"{ODD_NAME}=40", "<b>share</b>=1"} <= set(command)
    rorac(workspace, *command[1:])
    [run_id] = column(workspace, "SELECT max(run_id) FROM runs")
    assert_shows(page, workspace, run_id, "proposal")
    [broken] = column(workspace, "SELECT count(*) FROM breaches WHERE run_id = ?", run_id)
    assert page.locator("#breaches li").count() == broken == int(figures(page)["Limits broken"]) > 1
    [rate] = column(
        workspace,
        "SELECT rorac FROM allocation WHERE (run_id, book, unit, method) = (?, 'proposal', 'motor', 'es')",
        run_id,
    )
    expect(page.locator("[data-name=motor] .return.above")).to_have_text(f"{rate:.1%}")


def test_the_keyboard_moves_a_slider_and_the_rate_follows_the_market(page):
    page.get_by_label("Volume of motor, slider").focus()
    for _ in range(5):
        page.keyboard.press("ArrowRight")
    expect(page.get_by_label("Volume of motor", exact=True)).to_have_value("105")
    expect(page.get_by_label("Rate of motor", exact=True)).to_have_value(f"{1.05 ** (-1 / 6) - 1:.1%}")
    for key in ("Tab", "Tab", "Space"):
        page.keyboard.press(key)
    expect(settled(page).get_by_label("Lock: Volume of motor")).to_be_checked()
    page.get_by_label("Undo the changes to motor").press("Enter")
    expect(page.get_by_label("Volume of motor", exact=True)).to_have_value("100")


def test_a_programme_ends_its_rival_and_a_reload_keeps_the_proposal(page):
    page.get_by_role("switch", name="Broker B").check()
    enter(page, "Rate of motor", "4%")
    before = figures(page)
    page.reload()
    assert figures(page) == before
    switches = page.get_by_role("switch").all()
    assert [own.is_checked() for own in switches] == [False, False, True, True]
    expect(page.get_by_label("Volume of motor", exact=True)).to_have_value(str(int(100 * 1.04**-6)))


def test_the_point_lies_on_the_book_that_it_is_and_stays_in_the_picture(page):
    def centre(locator):
        box = locator.bounding_box()
        return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2

    point = page.locator("#point")
    assert centre(point) == pytest.approx(centre(page.locator("svg use[style*='#9aa7b4']").first), abs=1)
    enter(page, "Volume of motor", "5,000")
    (x, y), box = centre(settled(page).locator("#point")), page.locator("svg").bounding_box()
    assert 0 < x - box["x"] < box["width"]
    assert 0 < y - box["y"] < box["height"]


def test_a_bad_value_gets_a_message_and_the_last_good_figures_stay(page):
    enter(page, "Volume of motor", "90")
    good = list(figures(page).values())
    enter(page, "Volume of motor", "ninety")
    expect(page.locator("td:has([aria-invalid=true]) .message")).to_contain_text("number of contracts")
    assert page.locator("#cards strong").all_inner_texts() == good
    enter(page, "Volume of motor", "")
    expect(settled(page).locator("[aria-invalid=true]")).to_have_count(0)


def test_a_slow_answer_does_not_overwrite_a_newer_one(page):
    held = []
    page.route("**/evaluate?*", lambda route: held.append(route), times=1)
    enter(page, "Volume of motor", "80")
    enter(page, "Volume of motor", "120")
    wait_for(lambda: page.title() and held)
    held[0].continue_()
    assert "motor=120" in settled(page).inner_text("#command")
    expect(page.get_by_label("Volume of motor", exact=True)).to_have_value("120")


@pytest.mark.slow
def test_a_search_can_be_cancelled_and_the_next_says_what_the_locks_cost(page, workspace):
    page.click("#optimum")
    settled(page).get_by_label("Lock: Volume of motor").check()
    page.click("#optimise")
    expect(page.locator("#status")).to_contain_text("cost nothing")
    enter(settled(page), "Volume of motor", "125")
    for name in ("<b>share</b>", "rival"):
        page.get_by_label(f"Lock: {name}").check()
    page.click("#optimise")
    page.click("#cancel")
    expect(page.locator("#status")).to_contain_text("cancelled")
    page.click("#optimise")
    expect(page.locator("#searching")).to_be_visible()
    enter(page, "Volume of motor", "99")  # the result must not take the place of this
    expect(page.locator("#show-found")).to_be_visible()
    expect(page.get_by_label("Volume of motor", exact=True)).to_have_value("99")
    page.click("#show-found")
    cost = number(re.search(r"the locks cost (\S+) ", page.inner_text("#status"))[1])
    assert figures(page)["Limits broken"] == "none"
    expect(page.get_by_label("Volume of motor", exact=True)).to_have_value("125")
    query = "SELECT sum(value) FROM projection WHERE run_id = ? AND book = ?"
    run_id = save(page, "locked")
    [[free], [locked]] = [column(workspace, query, run_id, book) for book in ("optimal", "proposal")]
    assert 0 < cost < free - locked  # the saved proposal does not plan its second year anew


@pytest.mark.slow
@pytest.mark.parametrize("is_changed", [False, True])
def test_a_reloaded_page_takes_up_the_search_and_shows_its_result_once(page, is_changed):
    volume, status = page.get_by_label("Volume of motor", exact=True), page.locator("#status")
    enter(page, "Volume of motor", "125")
    for name in ("Volume of motor", "<b>share</b>", "rival"):
        settled(page).get_by_label(f"Lock: {name}").check()
    page.route("**/searches/*", lambda route: route.fulfill(json={"step": "Still at work"}))
    settled(page).click("#optimise")
    expect(page.locator("#searching")).to_be_visible()
    if is_changed:
        enter(page, "Volume of motor", "99")
    settled(page).reload()
    expect(page.locator("#step")).to_have_text("Still at work")
    page.unroute_all()
    if is_changed:
        expect(page.locator("#show-found")).to_be_visible()
        expect(volume).to_have_value("99")
        page.reload()
        page.click("#show-found")
    expect(status).to_contain_text("the locks cost")
    expect(volume).to_have_value("125")
    found = figures(page)
    page.reload()
    assert figures(page) == found
    expect(status).to_be_empty()


@pytest.mark.slow
def test_saved_proposals_are_reopened_compared_and_downloaded(page, workspace):
    name = "<img src=y> & co"
    page.click("#optimum")
    enter(settled(page), "Rate of motor", "-3")
    shown, run_id = figures(page), save(page, name)
    assert column(workspace, "SELECT kind || label FROM runs WHERE run_id = ?", run_id) == [f"what-if{name}"]
    assert_shows(page, workspace, run_id, "proposal")
    enter(page, "Name of the proposal", name.upper())
    expect(page.locator("#name-message")).to_contain_text("has this name")
    page.click("#today")
    save(page, "as it is")
    page.click("#show-saved")
    page.get_by_label(name).check()
    page.get_by_label("as it is").check()
    expect(page.locator("#comparison th")).to_have_text(["", "Today", "Optimum", name, "as it is"])
    _, today, _, first, second = page.locator("#comparison tbody tr").first.locator("td").all_inner_texts()
    assert (first, second) == (shown["Expected profit"], today)
    with page.expect_download() as report:
        page.click(f"[data-download='{run_id}/html']")
    assert f"The what-if of run {run_id} " in report.value.path().read_text(encoding="utf-8")
    with page.expect_download() as workbook:
        page.click(f"[data-download='{run_id}/xlsx']")
    with workbook.value.path().open("rb") as file:
        assert "Premium proposed" in openpyxl.load_workbook(file, read_only=True).sheetnames
    page.click(f"[data-open='{run_id}']")
    expect(page.locator("#status")).to_have_text(f"This is “{name}”.")
    assert_shows(page, workspace, run_id, "proposal")


@pytest.mark.parametrize(("width", "height"), [(1024, 768), (1920, 1080), (1280, 640)])
def test_it_fits_the_screen_and_every_control_has_a_name(page, width, height):
    page.set_viewport_size({"width": width, "height": height})
    too_wide = "all => all.filter(own => own.scrollWidth > own.clientWidth).map(own => own.className)"
    assert page.locator("html, .choices, .results").evaluate_all(too_wide) == []
    for part in ("#cards", "#point", "#breaches", "#optimise"):
        expect(page.locator(part)).to_be_in_viewport(ratio=1)
    nameless = "all => all.filter(own => !(own.ariaLabel || own.labels.length || own.textContent)).length"
    assert page.locator("input, select, button").evaluate_all(nameless) == 0


@pytest.mark.slow
def test_the_last_of_fifty_units_is_found_and_moved_with_the_figures_in_view(browser, tmp_path):
    unit = 'premium = 2\ncontracts = 100\ncontract_loss = { family = "normal", mean = 1, sd = 5 }\n'
    (tmp_path / "rorac.toml").write_text("".join(f"[units.u{at}]\n{unit}" for at in range(1, 51)))
    run_plan(RunRequest(tmp_path))
    with planning_page(tmp_path, None, None) as address, browser.new_page() as page:
        page.goto(address)
        enter(settled(page), "Volume of u50", "+50%")
        assert number(figures(page)["Expected profit"]) == 5050
        expect(page.locator("#cards")).to_be_in_viewport(ratio=1)
        page.get_by_label("Find a unit").fill("U5")
        expect(page.locator("#units tbody th:visible")).to_have_text(["u5", "u50"])


def test_a_run_goes_on_meanwhile_and_the_page_says_so(page, workspace):
    assert page.inner_text("#news") == ""
    run_plan(RunRequest(workspace, ["plan.change=0", "plan.frontier_points=0", "plan.capital=5000"]))
    page.evaluate("dispatchEvent(new Event('focus'))")
    expect(page.locator("#news")).to_contain_text("is newer")


def test_it_answers_its_own_page_alone(address):
    site, own = address.partition("?")[0], dict([urlsplit(address).query.split("=")])
    with httpx.Client(base_url=site, trust_env=False) as client:
        for method, path in (("GET", "/"), ("GET", "/saved"), ("POST", "/evaluate")):

            def status(parameters, method=method, path=path, **headers):
                return client.request(method, path, params=parameters, headers=headers, json={}).status_code

            assert status(own) == 200
            assert status({}) == status({"token": "é"}) == 403
            assert status(own, host="example.test") == status(own, origin="http://example.test") == 403
            assert status(own, **{"sec-fetch-site": "cross-site"}) == 403


def test_a_port_in_use_and_an_empty_workspace_are_bad_input(workspace, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = str(taken.getsockname()[1])
        assert port in rorac(workspace, "explore", "--port", port, status=2).stderr
    assert "rorac run" in rorac(tmp_path, "explore", status=2).stderr


def test_the_command_opens_the_browser_listens_on_loopback_and_ends_on_ctrl_c(workspace, tmp_path):
    log, opened = tmp_path / "log", tmp_path / "opened"
    command = [*RORAC, "-C", str(workspace), "explore", "--run", "1"]
    with background(command, log, BROWSER=f"sh -c 'echo $0 > {opened}' %s") as process:
        wait_for(lambda: opened.exists() and opened.read_text(), process)
        assert opened.read_text() in log.read_text()
        assert httpx.get(opened.read_text().strip(), trust_env=False, timeout=PATIENCE).status_code == 200
        assert {own.laddr.ip for own in psutil.Process(process.pid).net_connections()} == {"127.0.0.1"}
        process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE) == 0
    assert "Traceback" not in log.read_text()
