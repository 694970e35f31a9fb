"""Who may ask: only this machine's own page or programs, and only with the token."""

import re
import secrets

from starlette.datastructures import Headers
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

# Any port, so that the page also works through an SSH tunnel.
_OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost)(:[0-9]{1,5})?")
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'"
)
_HEADERS = [
    (b"content-security-policy", _POLICY.encode()),
    (b"x-content-type-options", b"nosniff"),
    (b"referrer-policy", b"no-referrer"),
    (b"cross-origin-resource-policy", b"same-origin"),
    (b"cross-origin-opener-policy", b"same-origin"),
    (b"cache-control", b"no-store"),
]


class Guard:
    """The page's own files hold no data, and are all that is served without the token.

    The token is in the address after `#`, which a browser sends to nobody, and the page puts it
    in a header. No cookie is used, since a browser would share that with every port.
    """

    def __init__(self, app: ASGIApp, token: str, public: frozenset[str]) -> None:
        self._app, self._expected, self._public = app, f"Bearer {token}".encode(), public

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message.get("headers", []), *_HEADERS]
            await send(message)

        app = self._app
        if refusal := self._refusal(scope):
            app = JSONResponse({"error": {"message": refusal[1], "path": None}}, refusal[0])
        await app(scope, receive, with_headers)

    def _refusal(self, scope: Scope) -> tuple[int, str] | None:
        headers = Headers(scope=scope)
        hosts = headers.getlist("host")
        if len(hosts) != 1 or not _OWN_HOST.fullmatch(hosts[0].lower()):
            return 403, "The Host is not this machine. Use the address that pvsim serve printed."
        if any(origin != f"http://{hosts[0].lower()}" for origin in headers.getlist("origin")):
            return 403, "The request comes from another site's page."
        given = headers.get("authorization", "").encode("latin-1")
        if scope["path"] not in self._public and not secrets.compare_digest(given, self._expected):
            return 401, "Send the token of the printed address, as Authorization: Bearer TOKEN."
        return None
