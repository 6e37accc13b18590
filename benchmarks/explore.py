"""How soon the planning page's figures follow a slider on the demo, beside the time of its run."""

import shutil
import signal
import statistics
import subprocess
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from .measuring import RORAC, at_most, cost_of

# Seconds from a move to the first frame that shows its figures.
_MOVE = """(slider, value) => new Promise(done => {
    const started = performance.now(), painted = () => done((performance.now() - started) / 1000);
    const watcher = new MutationObserver(() => (watcher.disconnect(), requestAnimationFrame(painted)));
    watcher.observe(document.getElementById("cards"), {childList: true});
    slider.value = value;
    slider.dispatchEvent(new Event("input"));
})"""
_VALUES = (1, 2, 3, -4, -5)


def slider_seconds(address: str, start: str) -> dict[str, float]:
    """The median of each slider, over values that are new to the model."""
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.goto(address)
        page.wait_for_selector("#cards li")
        page.click(f"#{start}")
        page.wait_for_selector("body:not(.stale)")
        return {
            str(slider.get_attribute("aria-label")): statistics.median(
                slider.evaluate(_MOVE, value) for value in _VALUES
            )
            for slider in page.get_by_role("slider").all()
        }


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        run = cost_of([RORAC, "demo", "--direct"], Path(folder)).seconds
        command = [RORAC, "explore", "--no-browser"]
        with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as server:
            try:
                assert server.stdout is not None
                address = server.stdout.readline().split()[-1]
                seconds = {
                    f"{name}, from {start}": own
                    for start in ("today", "optimum")
                    for name, own in slider_seconds(address, start).items()
                }
            finally:
                server.send_signal(signal.SIGINT)
    median, slowest = statistics.median(seconds.values()), max(seconds, key=seconds.__getitem__)
    print(f"The run: {run:.1f} s. A move: {median:.3f} s, and {seconds[slowest]:.3f} s for {slowest}")
    at_most("The median slider, as a share of the run", median / run, 0.02)
    at_most("The slowest slider", seconds[slowest] / run, 0.02)
