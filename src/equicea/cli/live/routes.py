"""The live page's HTTP routes, and who may call them. Everything is served from memory, never from a file's path."""

import io
import json
import math
import secrets
from collections.abc import Callable
from typing import Any

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, PlainTextResponse, Response
from starlette.routing import Mount, Route
from starlette.types import ASGIApp, Receive, Scope, Send

from equicea._core.errors import InputError, readable
from equicea.cli.live import views
from equicea.cli.live.session import Session, described
from equicea.files.write.csv_tables import write_csv
from equicea.report.page import style_sheet

_LARGEST_BODY = 2**20  # bytes; enough to move some 20,000 inputs at once
_HEADERS = {
    b"content-security-policy": b"default-src 'none'; script-src 'self'; connect-src 'self'; img-src data:; "
    b"style-src 'self' 'unsafe-inline'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    b"referrer-policy": b"same-origin",
    b"x-content-type-options": b"nosniff",
    b"cache-control": b"no-store",
}


def application(session: Session, host: str, token: str) -> ASGIApp:
    """Starlette gives each plain function a thread, so a slow table holds up nothing else."""

    def page(request: Request) -> Response:
        session.refresh()
        return HTMLResponse(views.whole_page(session))

    def answer(request: Request) -> Response:
        return HTMLResponse(views.answer(session.current, request.path_params["stage"]))

    def details(request: Request) -> Response:
        current = session.current
        text = views.details(current, lambda: session.current is current and not (session.busy or session.closed))
        return Response(status_code=204) if text is None else HTMLResponse(text)

    def table(request: Request) -> Response:
        session.refresh()
        found = session.current.record.tables.get(request.path_params["name"])
        if found is None:
            return PlainTextResponse("This analysis has no such table.", 404)
        write_csv(found, text := io.BytesIO())
        return Response(text.getvalue(), media_type="text/csv")

    async def state(request: Request) -> Response:
        return JSONResponse(views.state(session))

    async def move(request: Request) -> Response:
        body = await _limited_body(request)
        if body is None:
            return PlainTextResponse("That is too many changes at once. Make them in the priors table.", 413)
        try:
            moved = {name: float(value) for name, value in json.loads(body).items()}
        except (ValueError, TypeError, AttributeError, OverflowError, RecursionError):
            moved = None
        if moved is None or not all(map(math.isfinite, moved.values())):
            return PlainTextResponse("Give a finite number for each name.", 400)
        await run_in_threadpool(session.move, moved)
        return await state(request)

    def write(request: Request) -> Response:
        return PlainTextResponse(readable(f"Written to {session.write(session.current)}. Open report.html there."))

    def text(make: Callable[[], str], kind: str = "html") -> Callable[[Request], Response]:
        return lambda request: Response(make(), media_type=f"text/{kind}")

    routes = [
        Route("/", page),
        Route("/live.js", text(lambda: views.rendered("live.js"), "javascript")),
        Route("/live.css", text(lambda: style_sheet() + views.rendered("live.css"), "css")),
        Route("/state", state),
        Route("/controls", text(lambda: views.controls(session.current))),
        Route("/answer/{stage}", answer),
        Route("/details", details),
        Route("/tables/{name}.csv", table),
        Route("/move", move, methods=["POST"]),
        Route("/write", write, methods=["POST"]),
    ]
    inner = Starlette(routes=[Mount(f"/{token}", routes=routes)], exception_handlers={InputError: _refused})
    return _guarded(inner, host, token)


async def _limited_body(request: Request) -> bytes | None:
    """None as soon as it passes the limit, whatever length the request states."""
    body = bytearray()
    async for piece in request.stream():
        body += piece
        if len(body) > _LARGEST_BODY:
            return None
    return bytes(body)


def _refused(request: Request, error: Exception) -> Response:
    return PlainTextResponse("\n".join(described(error)), 422)


def _guarded(inner: ASGIApp, host: str, token: str) -> ASGIApp:
    """The token keeps out the machine's other users, and the Host and Origin keep out pages from elsewhere."""
    hosts = (host, host.removesuffix(":80"))  # browsers leave out the default port
    origins = (None, *(f"http://{name}" for name in hosts))

    async def guard(scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Any) -> None:
            starts = message["type"] == "http.response.start"
            await send(message | {"headers": [*message["headers"], *_HEADERS.items()]} if starts else message)

        headers, given = Request(scope).headers, scope["path"].removeprefix("/").partition("/")[0]
        allowed = (
            secrets.compare_digest(given.encode(errors="replace"), token.encode())
            and headers.getlist("host") in ([name] for name in hosts)
            and headers.get("origin") in origins
        )
        refusal = PlainTextResponse("Use the address that `equicea open` printed.", 403)
        await (inner if allowed else refusal)(scope, receive, with_headers)

    return guard
