"""Keeps the app to the user's own browser tab, although any web page can make a browser call 127.0.0.1."""

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

HOST = "127.0.0.1"
MOST_BYTES = 100_000_000  # of one upload
TOO_LARGE = f"The file is larger than {MOST_BYTES / 1e6:.0f} MB, the limit of the app. Use `tagback fit` for it."
# The page loads nothing from elsewhere, and no other page may frame it. Shiny needs inline scripts and eval.
POLICY = (
    "default-src 'self' 'unsafe-inline' 'unsafe-eval' data:; connect-src 'self' ws://{host}; frame-ancestors 'self'"
)


class Guard:
    """ASGI middleware that refuses requests from other sites, and uploads that are too large."""

    def __init__(self, app: ASGIApp, port: int) -> None:
        self.app = app
        self.hosts = {f"{name}:{port}".removesuffix(":80") for name in (HOST, "localhost")}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self.app(scope, receive, send)
        headers = Headers(scope=scope)

        async def send_with_policy(message: Message) -> None:
            if message["type"] == "http.response.start":
                added = MutableHeaders(scope=message)
                added["Content-Security-Policy"] = POLICY.format(host=headers["host"])
                added["X-Content-Type-Options"] = "nosniff"
            await send(message)

        refusal = self._refusal(scope, headers)
        if refusal is None:
            await self.app(scope, receive, send_with_policy)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close", "code": 1008})
        else:
            await refusal(scope, receive, send)

    def _refusal(self, scope: Scope, headers: Headers) -> PlainTextResponse | None:
        host = headers.get("host", "").lower()
        if host not in self.hosts or headers.get("origin", f"http://{host}") != f"http://{host}":
            return PlainTextResponse("The app answers only at its own address.", 403)
        if scope.get("method") == "POST":
            # The server reads no more of a body than its stated length.
            if "transfer-encoding" in headers or not headers.get("content-length", "").isdecimal():
                return PlainTextResponse("An upload must state its length.", 411)
            if int(headers["content-length"]) > MOST_BYTES:
                return PlainTextResponse(TOO_LARGE, 413)
        return None
