"""The editor's HTTP server, on 127.0.0.1 alone."""

import contextlib
import importlib.util
import json
import mimetypes
import os
import secrets
import socket
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Annotated, Any, Literal

import uvicorn
from pydantic import Field, ValidationError, validate_call
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import FileResponse, HTMLResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from ..core.errors import InputError, PlcflowError
from .folder import ChangedError, OutsideError
from .guard import Guard
from .session import REQUESTS, Session

_STATIC = Path(__file__).parent / "static"
_LARGEST_BODY = 8 << 20
_MEDIA = {"svg": "image/svg+xml", "png": "image/png", "pdf": "application/pdf"}

Pixels = Annotated[int, Field(ge=150, le=5000)]


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, session: Session) -> None:
        super().__init__(config)
        self._session = session

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        """A request that waits for a block ends only when the block's process does."""
        self._session.close()
        await super().shutdown(sockets)


class Editor:
    """Making one takes the port. `serve` answers until Ctrl-C."""

    def __init__(self, root: Path, first: str | None, port: int) -> None:
        bundles = {name: _bundle(name) for name in ("codemirror", "echart")}
        try:
            self._socket = socket.create_server(("127.0.0.1", port))
        except OSError as error:
            reason = os.strerror(error.errno or 0)
            raise InputError(
                f"cannot listen on port {port}: {reason}.", hint="Leave --port out, or give another."
            ) from None
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # else each answer waits 40 ms
        self._token, port = secrets.token_urlsafe(24), self._socket.getsockname()[1]
        self.address = f"http://127.0.0.1:{port}/?token={self._token}"
        ticket = secrets.token_urlsafe(24)
        #: It leads to the address, once. Any user of the machine can read the command that starts a browser.
        self.invitation = f"http://127.0.0.1:{port}/?token={ticket}"
        self._session = Session(root, first)
        self._requests = {name: validate_call(getattr(self._session, name)) for name in REQUESTS}
        mimetypes.add_type("text/javascript", ".js")  # Windows's registry may say otherwise
        routes = [
            Route("/api/figure", _explaining(self._figure), methods=["POST"]),
            Route("/api/{name}", _explaining(self._request), methods=["POST"]),
            Route("/download", _explaining(self._download)),
            Mount("/static", StaticFiles(directory=_STATIC)),
            *(Mount(f"/{name}", StaticFiles(directory=folder)) for name, folder in bundles.items()),
        ]
        app = Starlette(routes=[Route("/", self._page), Mount(f"/{self._token}", routes=routes)])
        self._config = uvicorn.Config(
            Guard(app, self._token, ticket, port), interface="asgi3", lifespan="off", ws="none", proxy_headers=False,
            log_level="error", access_log=False, timeout_keep_alive=600, timeout_graceful_shutdown=10,
        )  # fmt: skip

    def serve(self) -> None:
        with self._socket, contextlib.closing(self._session), contextlib.suppress(KeyboardInterrupt):
            _Server(self._config, self._session).run([self._socket])

    def _page(self, _: Request) -> Response:
        return HTMLResponse((_STATIC / "index.html").read_text("utf-8").replace("TOKEN", self._token))

    async def _request(self, request: Request) -> Response:
        if (name := request.path_params["name"]) not in self._requests:
            return _json({"cause": "there is no such request."}, 404)
        return _json(await run_in_threadpool(self._requests[name], **await _arguments(request)))

    async def _figure(self, request: Request) -> Response:
        @validate_call
        def figure(
            path: str, name: str, overlaid: list[str], suffix: Literal["svg", "png", "pdf"],
            size: tuple[Pixels, Pixels] | None = None,
        ) -> Response:  # fmt: skip
            return Response(self._session.shelf(path).figure(name, overlaid, suffix, size), media_type=_MEDIA[suffix])

        return await run_in_threadpool(figure, **await _arguments(request))

    async def _download(self, request: Request) -> Response:
        """Never shown as a page of this origin, where a script in a doctored report would have the token."""
        path = self._session.shelf(request.query_params.get("path", "")).file(request.query_params.get("name", ""))
        return FileResponse(path, media_type="application/octet-stream", filename=f"{path.parent.name}-{path.name}")


def _bundle(name: str) -> Path:
    """NiceGUI's wheel holds CodeMirror and ECharts as plain modules. None of its Python is imported."""
    spec = importlib.util.find_spec("nicegui")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError(name="nicegui")
    folder = Path(spec.origin).parent / "elements" / name / "dist"
    if not (folder / "index.js").is_file():
        raise InputError(f"this NiceGUI has no {folder}.", hint="Install plcflow's `editor` extra again.")
    return folder


async def _arguments(request: Request) -> dict[str, Any]:
    body = bytearray()
    async for piece in request.stream():
        body += piece
        if len(body) > _LARGEST_BODY:
            raise InputError(f"this request is larger than the limit of {_LARGEST_BODY >> 20} MiB.")
    with contextlib.suppress(ValueError, RecursionError):
        if isinstance(arguments := json.loads(body or b"{}"), dict):
            return arguments
    raise InputError("a request is a JSON object.")


def _explaining(endpoint: Callable[[Request], Awaitable[Response]]) -> Callable[[Request], Awaitable[Response]]:
    """A user's own mistake is an ordinary answer. A browser would log any other status as an error of the page."""

    async def explained(request: Request) -> Response:
        try:
            return await endpoint(request)
        except PlcflowError as error:
            refusal = {"cause": error.cause, "hint": error.hint, "is_changed": isinstance(error, ChangedError)}
            return _json({"refused": refusal}, 403 if isinstance(error, OutsideError) else 200)
        except ValidationError as error:
            first = error.errors()[0]
            return _json({"refused": {"cause": f"{'.'.join(map(str, first['loc']))}: {first['msg']}."}}, 400)

    return explained


def _json(value: Any, status: int = 200) -> Response:
    return Response(json.dumps(value), status, media_type="application/json")
