"""The page's web server: who may ask, and what each request does."""

import os
import secrets
import socket
import tempfile
import threading
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from time import monotonic
from typing import Annotated, Any, Literal

import uvicorn
from fastapi import APIRouter, Body, FastAPI, Query, Request, Response
from fastapi.responses import HTMLResponse, JSONResponse, PlainTextResponse

from ..flows.errors import BAD_INPUT, explain
from ..flows.studies.live_model import LiveModel
from ..flows.studies.what_if import store_proposal
from ..models.reinsurance.treaty import NO_COVER
from ..report.output import write_report, write_workbook
from ..report.page import templates
from ..sql.query import find_run, open_results
from ..text.errors import InputError
from ..text.names import name_key, tidy
from ..text.numbers import level, percent
from ..text.progress import log
from ..text.words import counted, shortened
from .controls import BadValues, Controls, Draft
from .figures import Figures, change, treaty_terms
from .locks import Locks
from .optimiser import Optimiser, Search
from .saved import Saved, comparison, reopened, saved_proposals

_FOLDER = Path(__file__).parent
_LONGEST_NAME = 80
_GRACE_SECONDS = 2.0
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; connect-src 'self'; img-src data:; "
    "style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class Page:
    """The answers to the page's requests. They take turns, as the live model serves one thread at a time."""

    def __init__(self, live: LiveModel) -> None:
        self.live, self.controls, self.token = live, Controls(live), secrets.token_urlsafe(24)
        self.figures, self.optimiser = Figures(self.controls), Optimiser(live.workspace, live.run_id)
        self._searches: list[tuple[Search, list[str]]] = []  # each with its locks
        self._turn = threading.Lock()
        self._templates = templates(_FOLDER)
        self._templates.filters |= {"change": change, "shortened": shortened, "terms": treaty_terms}
        self._templates.filters |= {"level": level, "percent": percent, "counted": counted}
        self._templates.globals |= {"NO_COVER": NO_COVER, "token": self.token, "live": live}
        self._templates.globals |= {"controls": self.controls, "figures": self.figures}
        self._parts: Any = self._templates.get_template("parts.html").module
        self.evaluate(Draft())  # draws the frontier

    def routes(self) -> APIRouter:
        router = APIRouter()
        router.get("/")(self.page)
        router.get("/page.js")(self.script)
        router.post("/evaluate")(self.evaluate)
        router.post("/searches")(self.optimise)
        router.get("/searches/{number}")(self.search)
        router.delete("/searches/{number}")(self.cancel)
        router.get("/news")(self.news)
        router.post("/saved")(self.save)
        router.get("/saved")(self.list_saved)
        router.get("/saved/{run_id}")(self.reopen)
        router.get("/saved/{run_id}/{kind}")(self.download)
        router.get("/comparison")(self.compare)
        return router

    def page(self) -> HTMLResponse:
        return HTMLResponse(self._templates.get_template("explore.html").render().encode(errors="replace"))

    def script(self) -> Response:
        return Response((_FOLDER / "explore.js").read_bytes(), media_type="text/javascript")

    def evaluate(self, draft: Draft) -> dict[str, Any]:
        """The value of every control, and the HTML of every part of the page that has a figure."""
        with self._turn:
            draft = self.controls.settled(draft)
            proposal = self.controls.proposal(draft)
            own = self.live.evaluate(proposal)
            parts = {"cards": self._parts.cards(own), "outcome": self._parts.outcome(own)}
        parts["command"] = self._parts.command(proposal)
        fields = {}
        for unit, figures in zip(self.controls.units, own.units, strict=True):
            count, rate = figures.contracts, figures.rate_change or 0.0
            fields[unit.volume] = {"text": unit.shown(count), "position": unit.position(count)}
            fields[unit.rate] = {"text": change(rate), "position": 100 * rate}
            parts[f"growth-{unit.index}"] = self._parts.growth(unit, count)
            parts[f"return-{unit.index}"] = self._parts.unit_return(figures)
        return {"draft": draft, "fields": fields, "options": own.plan.options, "parts": parts}

    def optimise(self, draft: Draft) -> dict[str, int]:
        if self.live.problem is None:
            raise InputError("This run has no [plan] in its settings, so there is nothing to optimise.")
        if self.live.plan and not draft.locks:
            raise InputError("Nothing is locked. Press the padlock beside each choice that is to stay.")
        with self._turn:
            locks = Locks.of(self.controls, draft)
            if self.live.plan and locks.are_kept_by(self.live.plan, self.live.model):
                search = Search(years=self.live.years_of(self.live.plan, from_plan=True))
            else:
                search = self.optimiser.start(locks)
            self._searches.append((search, draft.locks))
            return {"number": len(self._searches) - 1}

    def search(self, number: int) -> dict[str, Any]:
        search, locks = self._search(number)
        if search.failure:
            return {"failure": search.failure}
        if not search.years:
            return {"step": f"{search.step} · {monotonic() - search.started:.0f} s"}
        with self._turn:
            draft = self.controls.draft_of(search.years[0], from_plan=self.live.plan is not None)
            cost = self.figures.cost_of_locks(
                self.live.evaluate(self.controls.proposal(draft), search.years[1:])
            )
        return {"draft": draft.model_copy(update={"locks": locks}), "message": cost}

    def cancel(self, number: int) -> None:
        if self._search(number)[0].is_running:
            self.optimiser.cancel()

    def news(self) -> dict[str, str]:
        with open_results(self.live.workspace) as con:
            newest = find_run(con).run_id
        message = f"Run {newest} is newer than this one. To plan on it, start rorac explore again."
        return {"message": message if newest > self.live.run_id else ""}

    def save(self, draft: Draft, name: Annotated[str, Body()]) -> dict[str, str]:
        name, started = tidy(name), datetime.now(UTC)
        if not 0 < len(name) <= _LONGEST_NAME:
            raise BadValues({"name": f"Give the proposal a name of up to {_LONGEST_NAME} characters."})
        with self._turn:
            if any(name_key(each.name) == name_key(name) for each in saved_proposals(self.live)):
                raise BadValues({"name": "A saved proposal has this name. Choose another."})
            run_id = store_proposal(self.live, self.controls.proposal(draft), name, started)
        return {"message": f"Saved “{name}” as run {run_id}."}

    def list_saved(self) -> dict[str, str]:
        return {"html": self._parts.saved(saved_proposals(self.live))}

    def reopen(self, run_id: int) -> dict[str, Any]:
        saved = self._saved(run_id)
        with self._turn:
            draft, is_same = reopened(self.controls, saved)
        differs = " It was saved with other settings or another version, and is measured anew here."
        return {"draft": draft, "message": f"This is “{shortened(saved.name)}”.{'' if is_same else differs}"}

    def compare(self, runs: Annotated[list[int], Query(alias="run")]) -> dict[str, str]:
        return {"html": self._parts.compared(comparison(self.figures, list(map(self._saved, sorted(runs)))))}

    def download(self, run_id: int, kind: Literal["html", "xlsx"]) -> Response:
        write, name = write_report if kind == "html" else write_workbook, f"proposal-{run_id}.{kind}"
        with self._turn, tempfile.TemporaryDirectory(prefix="rorac-") as folder:
            written = write(self.live.workspace, self._saved(run_id).run_id, Path(folder, name))
            content = written.path.read_bytes()
        headers = {"Content-Disposition": f'attachment; filename="{name}"'}
        return Response(content, headers=headers, media_type="application/octet-stream")

    def _search(self, number: int) -> tuple[Search, list[str]]:
        if not 0 <= number < len(self._searches):
            raise InputError("There is no such search.")
        return self._searches[number]

    def _saved(self, run_id: int) -> Saved:
        for saved in saved_proposals(self.live):
            if saved.run_id == run_id:
                return saved
        raise InputError(f"Run {run_id} is no what-if of run {self.live.run_id}.")


def application(page: Page, port: int) -> FastAPI:
    app = FastAPI(openapi_url=None)
    app.include_router(page.routes())

    @app.middleware("http")
    async def guarded(request: Request, answer: Callable[[Request], Awaitable[Response]]) -> Response:
        if refusal := _refusal(request, page.token, port):
            return PlainTextResponse(refusal, 403, _HEADERS)
        try:
            response = await answer(request)
        except BadValues as error:
            response = JSONResponse({"messages": error.messages}, 400)
        except Exception as error:
            if os.environ.get("RORAC_DEBUG"):
                raise
            response = JSONResponse({"error": explain(error)}, 400 if isinstance(error, BAD_INPUT) else 500)
        response.headers.update(_HEADERS)
        return response

    return app


def _refusal(request: Request, token: str, port: int) -> str | None:
    """Another site can make a browser send requests here, also under a name of its own that leads here."""
    host, origin = request.headers.get("host", ""), request.headers.get("origin")
    if host.removesuffix(f":{port}") not in ("127.0.0.1", "localhost"):
        return "This page answers at 127.0.0.1 and localhost alone."
    is_own = request.headers.get("sec-fetch-site", "none") in ("none", "same-origin")
    if not is_own or origin not in (None, f"http://{host}"):
        return "This page does not answer other sites. Paste its address into the address bar."
    if not secrets.compare_digest(request.query_params.get("token", "").encode(), token.encode()):
        return "Open the whole address that `rorac explore` printed, with its token."
    return None


@contextmanager
def planning_page(workspace: Path, run_id: int | None, port: int | None) -> Iterator[str]:
    """Serves it while the block lasts, and gives its address with the token.

    With None, it is of the last run that succeeded, and on any free port.
    """
    try:
        listener = socket.create_server(("127.0.0.1", port or 0))
    except OSError as error:
        reason = os.strerror(error.errno or 0).lower()
        raise InputError(f"Port {port} cannot be used: {reason}. Give another --port, or none.") from None
    with listener:
        # An answer goes out in two parts, of which the second would else wait for 40 ms.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        live, taken = LiveModel.open(workspace, run_id), listener.getsockname()[1]
        log.info(f"Preparing the model of run {live.run_id}")
        page = Page(live)
        server = uvicorn.Server(uvicorn.Config(application(page, taken), log_level="error"))
        # A daemon, so that Ctrl-C waits for no long request. A what-if is stored whole or not at all.
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        try:
            yield f"http://127.0.0.1:{taken}/?token={page.token}"
        finally:
            server.should_exit = True
            page.optimiser.close()
            thread.join(_GRACE_SECONDS)
