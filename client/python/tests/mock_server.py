"""A server that does what a test tells it to."""

import socketserver
import threading
from contextlib import contextmanager, suppress

from rankd import _pb as pb


def frame(body):
    return len(body).to_bytes(4, "big") + body


def reply(request, **fields):
    return frame(pb.Response(**{"id": request.id, **fields}).SerializeToString())


@contextmanager
def mock_server(respond):
    """Yield a HOST:PORT. `respond(request)` gives bytes to send, many of them, or None to close."""

    class Handler(socketserver.StreamRequestHandler):
        def handle(self):
            with suppress(ConnectionError):
                while header := self.rfile.read(4):
                    body = self.rfile.read(int.from_bytes(header, "big"))
                    output = respond(pb.Request.FromString(body))
                    if output is None:
                        return
                    for part in [output] if isinstance(output, bytes) else output:
                        self.wfile.write(part)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler) as server:
        thread = threading.Thread(target=server.serve_forever, args=(0.005,))
        thread.start()
        try:
            yield f"127.0.0.1:{server.server_address[1]}"
        finally:
            server.shutdown()
            thread.join()
