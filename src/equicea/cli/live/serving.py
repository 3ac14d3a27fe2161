"""Starts and stops the live page's server. The main thread watches the files, and another answers the browser."""

import errno
import gc
import logging
import os
import secrets
import socket
import sys
import threading
import time
import webbrowser
from pathlib import Path
from typing import TYPE_CHECKING

import uvicorn

from equicea._core.errors import Place, refuse
from equicea._core.stopping import uninterrupted

if TYPE_CHECKING:
    from equicea.cli.live.session import Session

_LOOPBACK = "127.0.0.1"
_LOOK_EVERY = 0.03  # seconds


def serve(path: Path, port: int, draws: int | None, folder: Path, *, browser: bool) -> None:
    with _listen(port) as listener:
        from equicea.cli.live.routes import application
        from equicea.cli.live.session import Session

        session = Session(path, draws, folder)
        logging.getLogger("equicea").addFilter(lambda record: not record.getMessage().startswith("Running the Python"))
        host, token = f"{_LOOPBACK}:{listener.getsockname()[1]}", secrets.token_urlsafe(24)
        config = uvicorn.Config(application(session, host, token), log_level="error", lifespan="off", ws="none")
        server = uvicorn.Server(config)
        answering = threading.Thread(target=server.run, args=([listener],), daemon=True)
        answering.start()
        try:
            address = f"http://{host}/{token}/"
            print(f"{address}\nThe page updates whenever you save. Press Ctrl-C to stop.", flush=True)
            if browser:
                threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
            _follow(session)
        except KeyboardInterrupt:
            with uninterrupted():
                server.should_exit = True
                session.close()
                print("Stopped.", flush=True)
                answering.join(2)
                if answering.is_alive():  # in the middle of a slow table, which nobody wants now
                    sys.stderr.flush()
                    os._exit(0)


def _listen(port: int) -> socket.socket:
    try:
        listener = socket.create_server((_LOOPBACK, port))
    except OSError as error:
        why = "is in use" if error.errno == errno.EADDRINUSE else f"cannot be used ({os.strerror(error.errno or 0)})"
        raise refuse(Place("--port"), f"port {port} {why}. Choose another, or leave out --port.") from None
    # Connections inherit this. Without it, each answer's body waits some 40 ms for its headers to be acknowledged.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _follow(session: "Session") -> None:
    """Asking a few files for their times is cheap, and works on network drives, where notifications do not."""
    gc.freeze()  # the libraries, so that a collection takes no time
    collected = session.current.number
    while True:
        time.sleep(_LOOK_EVERY)
        session.refresh()
        if collected != session.current.number:
            collected = session.current.number
            gc.collect()  # a run's draws lie in cycles, which Python would let pile up
