"""Fetch one address, with time-outs and retries."""

from __future__ import annotations

import http.client
import io
import socket
import ssl
import time
import urllib.error
import urllib.request
import zipfile
from typing import Any

from tailreg._version import RELEASE

TIMEOUT = 30.0  # seconds of silence
DEADLINE = 300.0  # seconds for one file
PAUSES = (1.0, 4.0)  # before each retry
LARGEST = 100_000_000  # bytes


class Unavailable(Exception):
    """The address did not give the file. Another address of the same publisher might."""


class Unreachable(Unavailable):
    """The host did not answer, so its other addresses are not worth trying."""


class _Passing(Exception):
    """A fault that may be gone on the next try."""


class _Refused(Unavailable):
    """The server forbids the request, perhaps only for its User-Agent."""


class _Redirects(urllib.request.HTTPRedirectHandler):
    """Python 3.10 does not know status 308. For a download it means what 307 does."""

    def http_error_308(self, request: Any, answer: Any, _: int, reason: str, headers: Any) -> Any:
        return self.http_error_307(request, answer, 307, reason, headers)


def fetch(url: str) -> bytes:
    """The whole body of the answer."""
    # FRED is reported to stall agents that it does not know; other servers refuse urllib's own.
    agents: list[dict[str, str]] = [{}, {"User-Agent": f"tailreg/{RELEASE}"}]
    pauses, tries = list(PAUSES), 0
    while True:
        headers, tries = agents[tries % len(agents)], tries + 1
        try:
            return _fetch_once(url, headers)
        except _Refused:
            if tries >= len(agents):
                raise
        except _Passing as fault:
            if not pauses:
                raise Unreachable(f"{url} {fault} ({tries} tries)") from None
            time.sleep(pauses.pop(0))


def _fetch_once(url: str, headers: dict[str, str]) -> bytes:
    request = urllib.request.Request(url, headers=headers)
    try:
        with urllib.request.build_opener(_Redirects).open(request, timeout=TIMEOUT) as answer:
            return _body(answer, url)
    except urllib.error.HTTPError as error:
        error.close()
        if error.code >= 500 or error.code in (408, 429):
            raise _Passing(f"answered with status {error.code}") from None
        kind = _Refused if error.code == 403 else Unavailable
        raise kind(f"{url} answered with status {error.code}") from None
    except http.client.IncompleteRead:
        raise _Passing("was cut short") from None
    except (OSError, http.client.HTTPException) as error:
        cause = getattr(error, "reason", error) if type(error) is urllib.error.URLError else error
        if isinstance(cause, socket.gaierror):
            raise Unreachable(f"the host of {url} was not found; is there a network?") from None
        if isinstance(cause, ssl.SSLCertVerificationError):
            raise Unreachable(f"the certificate of {url} was not accepted ({cause})") from None
        if isinstance(cause, TimeoutError):
            raise _Passing(f"timed out after {TIMEOUT:g} seconds") from None
        raise _Passing(f"could not be reached: {cause}") from None


def _body(answer: http.client.HTTPResponse, url: str) -> bytes:
    promised, body, give_up = answer.length, bytearray(), time.monotonic() + DEADLINE
    while chunk := answer.read1(1 << 16):
        body += chunk
        if len(body) > LARGEST:
            raise Unavailable(f"{url} sent more than {LARGEST:,} bytes")
        if time.monotonic() > give_up:
            raise Unreachable(f"{url} was still sending after {DEADLINE:g} seconds")
    if promised is None and not answer.chunked:
        # With no stated length, a last line left open is the only sign of a cut.
        is_whole = body.endswith((b"\n", b"\r", b">")) or zipfile.is_zipfile(io.BytesIO(body))
    else:
        is_whole = len(body) >= (promised or 0)
    if not is_whole:
        raise _Passing("was cut short")
    return bytes(body)
