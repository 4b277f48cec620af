"""The client of a server."""

from collections.abc import Sequence

from . import _settings
from ._calls import Calls
from ._remote import Remote
from ._routes import Routes
from ._settings import PathLike


class Client(Calls):
    """A client of a server or a cluster. It connects when first used, and threads may share it."""

    def __init__(self, server: str | Sequence[str] | None = None, *, token: str | None = None,
                 tls: bool | None = None, tls_ca: "PathLike | None" = None,
                 timeout: float = 30, write_timeout: float = 600, as_set: bool = False,
                 stale: bool = False) -> None:
        """Arguments left at None come from RANKD_SERVER, RANKD_TOKEN, RANKD_TLS and RANKD_TLS_CA.

        The timeouts are seconds for each request and response. `write_timeout` is for writes,
        expressions, `verify` and `backup`. With `as_set`, a missing vector is empty and every
        vector goes on with zeros.

        For a cluster, give its nodes as a list or with commas between them. With `stale`, a node
        answers reads from what it has, which may lack recent writes.
        """
        settings = _settings.resolve(server, token, tls, tls_ca, timeout, write_timeout, stale)
        super().__init__(Remote(Routes(settings)), as_set)
