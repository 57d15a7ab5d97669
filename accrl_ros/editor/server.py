"""Serving the editor on the loopback address, to those alone who have its token."""

import logging
import os
import secrets
import socket
import threading
from collections.abc import Callable, Iterable
from typing import Any

from waitress.server import create_server
from werkzeug import Request, Response
from werkzeug.exceptions import Forbidden, HTTPException

from accrl_ros.util.errors import InputError

LARGEST_REQUEST = 1_000_000  # bytes
_LARGEST_HEADER = 64_000  # bytes
_ADDRESS = "127.0.0.1"
_THREADS = 8
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class Server:
    """Serves from threads of its own, until the process ends. Port 0 is any free one."""

    def __init__(self, answer: Callable[[Request], Response], port: int) -> None:
        try:
            listener = socket.create_server((_ADDRESS, port))
        except OSError as error:
            cause = os.strerror(error.errno or 0)
            raise InputError(f"cannot listen on port {port}: {cause}; try another --port") from None
        self.port: int = listener.getsockname()[1]
        self._answer = answer
        self._token = secrets.token_urlsafe(24)
        logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # that a request has to wait
        server = create_server(
            self._respond,
            sockets=[listener],
            threads=_THREADS,
            max_request_body_size=LARGEST_REQUEST + 1,
            max_request_header_size=_LARGEST_HEADER,
            inbuf_overflow=2 * LARGEST_REQUEST,  # in memory, and in no file
        )
        threading.Thread(target=server.run, daemon=True).start()

    @property
    def address(self) -> str:
        return f"http://{_ADDRESS}:{self.port}/?token={self._token}"

    def _respond(self, environ: Any, start_response: Any) -> Iterable[bytes]:
        try:
            self._admit(request := Request(environ))
            response = self._answer(request)
        except HTTPException as refusal:
            response = Response(f"{refusal.description}\n", refusal.code, mimetype="text/plain")
        response.headers.update(_HEADERS)
        return response(environ, start_response)

    def _admit(self, request: Request) -> None:
        """Another site can make a browser ask, or give its own name to this address."""
        host = request.headers.get("Host", "")
        port = "" if self.port == 80 else f":{self.port}"
        if host not in (f"{_ADDRESS}{port}", f"localhost{port}"):
            raise Forbidden(
                f"The editor answers only as {_ADDRESS}{port}. A tunnel needs the same port at "
                "both ends."
            )
        if request.headers.get("Origin", f"http://{host}") != f"http://{host}":
            raise Forbidden("The editor answers no other site.")
        if not secrets.compare_digest(request.args.get("token", "").encode(), self._token.encode()):
            raise Forbidden("Open the whole address that `accrl edit` printed, with its token.")
