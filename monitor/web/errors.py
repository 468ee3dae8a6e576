"""How the console says no."""

from __future__ import annotations

from starlette.responses import JSONResponse


class Refusal(Exception):
    """A request that will not be served. The text names the cause and the fix."""

    def __init__(self, status: int, message: str, headers: dict[str, str] | None = None) -> None:
        super().__init__(message)
        self.status = status
        self.headers = headers

    def response(self) -> JSONResponse:
        return JSONResponse({"error": str(self)}, self.status, self.headers)
