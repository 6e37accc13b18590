"""The report in a real browser."""

import re
from contextlib import contextmanager

import pytest
from workspaces import rows

# The text area of an A4 page within the report's margins, in CSS pixels.
PAPER = {"width": 680, "height": 1000}

CLIPPED_LABELS = """() => [...document.querySelectorAll('svg text')].filter(text => {
    const [label, picture] = [text, text.closest('svg')].map(each => each.getBoundingClientRect());
    return label.left < picture.left - 1 || label.right > picture.right + 1;
}).map(text => text.textContent)"""
TOO_WIDE = """() => [...document.querySelectorAll('table, svg, dl')]
    .filter(each => each.getBoundingClientRect().right > innerWidth + 1)
    .map(each => each.textContent.slice(0, 80))"""


@contextmanager
def opened(browser, path):
    """The page, which may fetch nothing else, run no script and log no error."""
    page, events = browser.new_page(viewport=PAPER, offline=True), []
    page.on("request", lambda request: events.append(request.url))
    page.on("console", lambda message: events.append(message.text))
    page.on("dialog", lambda dialog: (events.append(dialog.message), dialog.dismiss()))
    page.goto(path.as_uri())
    yield page
    page.close()
    assert events == [path.as_uri()]


def test_it_stands_alone_and_fits_the_paper(browser, any_workspace, report_of):
    with opened(browser, report_of(any_workspace)) as page:
        page.emulate_media(media="print")
        assert page.locator("figure svg").count() > 0
        assert page.evaluate(CLIPPED_LABELS) == []
        assert page.evaluate(TOO_WIDE) == []
        assert page.locator("#decision").bounding_box()["height"] <= PAPER["height"]
        ids = page.eval_on_selector_all("[id]", "all => all.map(each => each.id)")
        assert len(ids) == len(set(ids))


def test_names_stay_text(browser, workspace, odd_names, report_of):
    with opened(browser, report_of(workspace("fifty"))) as page:
        assert page.locator("script, b, r").count() == 0
        assert "<b>$x$</b>" in page.title()
        units = page.locator("table:has(caption:text-is('Plan')) tbody td:first-child").all_text_contents()
        assert len(units) == 51
        assert set(odd_names) <= set(units)
        labels = page.locator("figure").first.locator("svg text").all_text_contents()
        assert set(odd_names[:7]) <= set(labels)
        # Two long names that differ only at their ends can still be told apart.
        assert len({label for label in labels if label.startswith("Commercial property")}) == 2


def test_it_shows_the_figures_of_the_views_and_prints(browser, workspace, report_of):
    folder = workspace("fitted")
    [plan] = rows(folder, "FROM latest.portfolio WHERE book = 'optimal'")
    with opened(browser, report_of(folder)) as page:
        profit, capital, *_ = page.locator(".key-figures strong").all_text_contents()
        assert float(profit.replace(",", "")) == pytest.approx(plan["expected_profit"], abs=0.5)
        assert float(capital.replace(",", "")) == pytest.approx(plan["capital"], abs=0.5)
        pages = len(re.findall(rb"/Type\s*/Page\b", page.pdf(prefer_css_page_size=True)))
        assert 3 <= pages <= 14
