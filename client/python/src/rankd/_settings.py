"""Where and how to connect, from the arguments and the variables that rankctl also reads."""

import os
import re
import ssl
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias

PathLike: TypeAlias = "str | os.PathLike[str]"

_DEFAULT_SERVER = "127.0.0.1:7265"
_ADDRESS = re.compile(r"(?:\[([^\[\]]+)\]|([^\s:\[\]/]+)):([0-9]{1,5})")
_SOCKET = re.compile(r"unix:(?![0-9]*$)(.+)")  # With only digits, it is a host of that name.
_MAX_TIMEOUT = 1e6  # Sockets count their waits in milliseconds, in a C int.


@dataclass(frozen=True)
class Server:
    text: str
    host: str = ""
    port: int = 0
    socket_path: str = ""


@dataclass(frozen=True)
class Settings:
    servers: tuple[Server, ...]
    token: bytes = field(repr=False)
    tls: ssl.SSLContext | None
    timeout: float
    write_timeout: float
    stale: bool


def resolve(server: str | Sequence[str] | None, token: str | None, tls: bool | None,
            tls_ca: "PathLike | None", timeout: float, write_timeout: float,
            stale: bool) -> Settings:
    if server is None:
        server = os.environ.get("RANKD_SERVER") or _DEFAULT_SERVER
    for seconds in (timeout, write_timeout):
        check_timeout(seconds)
    servers = tuple(map(parse_server, _split(server) if isinstance(server, str) else server))
    if not servers:
        raise ValueError("the list of servers is empty")
    # A socket never leaves the machine, so it has no TLS.
    context = None if all(each.socket_path for each in servers) else _tls_context(tls, tls_ca)
    return Settings(servers, _token(token), context, timeout, write_timeout, stale)


def check_timeout(seconds: float) -> None:
    if not 0 < seconds <= _MAX_TIMEOUT:
        raise ValueError(f"a timeout is above 0 and at most {_MAX_TIMEOUT:.0f}, not {seconds}")


def _split(text: str) -> list[str]:
    """A socket's path may have commas of its own."""
    if _SOCKET.fullmatch(text) and ",unix:" not in text:
        return [text]
    return re.split(", *", text)


def parse_server(text: str) -> Server:
    if path := _SOCKET.fullmatch(text):
        return Server(text, socket_path=path[1])
    match = _ADDRESS.fullmatch(text)
    if not match or not 0 < int(match[3]) < 65536:
        raise ValueError(f"a server is HOST:PORT, [IPV6]:PORT or unix:PATH, not {text!r}")
    return Server(text, match[1] or match[2], int(match[3]))


def _token(token: str | None) -> bytes:
    if token is None:
        token = os.environ.get("RANKD_TOKEN", "")
        path = os.environ.get("RANKD_TOKEN_FILE")
        if path and not token:
            return _first_token(path)
    return token.encode("utf-8", "surrogateescape")


def _first_token(path: str) -> bytes:
    """The file has the form of the server's --token-file, so that one file can serve both."""
    for line in Path(path).read_text(encoding="utf-8-sig").splitlines():
        words = line.split()
        if words and not words[0].startswith("#"):
            return words[-1].encode()
    raise ValueError(f"{path} has no token in it")


def _tls_context(tls: bool | None, ca: "PathLike | None") -> ssl.SSLContext | None:
    if tls is not None and not isinstance(tls, bool):
        raise TypeError("tls is True or False; certificates go in tls_ca")
    if tls is False:
        if ca is not None:
            raise ValueError("tls_ca does not go with tls=False")
        return None
    if ca == "":
        raise ValueError("tls_ca is empty")  # ssl would take that for the system's authorities.
    if ca is None:
        ca = os.environ.get("RANKD_TLS_CA") or None
    # Any value but 0 turns TLS on, so that a spelling such as "true" never exposes the token.
    if tls or ca is not None or os.environ.get("RANKD_TLS", "") not in ("", "0"):
        context = ssl.create_default_context(cafile=ca)
        # The defaults differ between versions of Python. These trust what rankctl trusts.
        context.verify_flags = ssl.VERIFY_X509_TRUSTED_FIRST | ssl.VERIFY_X509_PARTIAL_CHAIN
        return context
    return None
