"""The process of a local Prefect server. `server.local_server` starts it."""

import os
import socket
import sys
from pathlib import Path

from .processes import tied_to_parent


def _listen(port: int) -> socket.socket:
    """The port is taken before the slow start, so that no other server can answer in this one's place."""
    try:
        return socket.create_server(("127.0.0.1", port))
    except OSError:
        return socket.create_server(("127.0.0.1", 0))


def main(port: str, address_file: str) -> None:
    listener = _listen(int(port))
    port = str(listener.getsockname()[1])
    origin = f"http://127.0.0.1:{port}"
    os.environ.update(
        PREFECT_API_URL=f"{origin}/api",
        PREFECT_UI_API_URL="/api",
        # The server runs code on request, so no other site's page in a browser may call it.
        PREFECT_SERVER_CORS_ALLOWED_ORIGINS=f"{origin},http://localhost:{port}",
    )
    Path(address_file).write_text(f"{origin}/api\n", encoding="utf-8")

    import uvicorn
    from prefect.server.api.server import create_app

    app = create_app(final=True)
    config = uvicorn.Config(app, log_level="error", timeout_graceful_shutdown=1)
    uvicorn.Server(config).run([listener])


if __name__ == "__main__":
    with tied_to_parent():
        main(*sys.argv[1:])
