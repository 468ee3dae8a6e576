"""The page's own files."""

from __future__ import annotations

import zlib
from pathlib import Path

from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

_FOLDER = Path(__file__).with_name("static")

# Not from `mimetypes`: Windows' registry may call .js plain text, and browsers then refuse the modules.
_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml", "": "text/plain"}


def asset_routes() -> list[Route]:
    """One route for each file, so that no request's path is ever used as a file's name."""
    files = [file for file in sorted(_FOLDER.rglob("*")) if file.is_file() and file.suffix in _TYPES]
    return [_route(file) for file in files]


def _route(file: Path) -> Route:
    content = file.read_bytes()
    headers = {"ETag": f'W/"{zlib.crc32(content):x}"', "Cache-Control": "no-cache"}

    async def serve(request: Request) -> Response:
        if request.headers.get("if-none-match") == headers["ETag"]:
            return Response(status_code=304, headers=headers)
        return Response(content, headers=headers, media_type=_TYPES[file.suffix])

    return Route("/" if file.name == "index.html" else f"/static/{file.relative_to(_FOLDER).as_posix()}", serve)
