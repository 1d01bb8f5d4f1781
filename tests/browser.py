"""Headless Chromium on local files, driven through the DevTools protocol on a pair of pipes."""

import json
import os
import select
import shutil
import signal
import tempfile
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
DESKTOP, PHONE = 1200, 360

_FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--remote-debugging-pipe",
]
_COMPLAINTS = ("Log.entryAdded", "Runtime.consoleAPICalled", "Runtime.exceptionThrown")
_PATIENCE = 120
_LAYOUT = Path(__file__).with_name("layout.js")


@dataclass(frozen=True)
class Visit:
    requests: list[str]
    """Other than for the page itself, and for data within it."""
    complaints: list[str]


@contextmanager
def chromium():
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        flags = [*_FLAGS, f"--user-data-dir={profile}", *(["--no-sandbox"] if os.geteuid() == 0 else [])]
        (theirs_in, ours_out), (ours_in, theirs_out) = os.pipe(), os.pipe()
        # Chromium reads descriptor 3 and writes 4. The last number of ours is free to park one on.
        spare = max(ours_out, ours_in, theirs_out, 4) + 1
        moves = [(theirs_out, spare), (theirs_in, 3), (spare, 4)]
        actions = [(os.POSIX_SPAWN_DUP2, *move) for move in moves]
        actions += [(os.POSIX_SPAWN_OPEN, number, os.devnull, os.O_RDWR, 0) for number in (0, 1, 2)]
        process = os.posix_spawn(
            CHROMIUM, [CHROMIUM, *flags, "about:blank"], os.environ, file_actions=actions, setpgroup=0
        )
        os.close(theirs_in)
        os.close(theirs_out)
        try:
            yield Browser(ours_in, ours_out)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process, signal.SIGKILL)
            os.waitpid(process, 0)
            os.close(ours_in)
            os.close(ours_out)


class Browser:
    def __init__(self, incoming, outgoing):
        self._incoming, self._outgoing = incoming, outgoing
        self._unread, self._events, self._calls, self._session = b"", [], 0, {}
        target = self.call("Target.createTarget", url="about:blank")
        self._session = self.call("Target.attachToTarget", flatten=True, **target)
        for domain in ("Page", "Network", "Log", "Runtime"):
            self.call(f"{domain}.enable")

    def call(self, method, **params):
        self._calls += 1
        request = {"id": self._calls, "method": method, "params": params, **self._session}
        os.write(self._outgoing, json.dumps(request).encode() + b"\0")
        while (message := self._next()).get("id") != self._calls:
            pass
        assert "error" not in message, message
        return message["result"]

    def _next(self):
        while b"\0" not in self._unread:
            assert select.select([self._incoming], [], [], _PATIENCE)[0], "Chromium does not answer"
            more = os.read(self._incoming, 2**20)
            assert more, "Chromium has stopped"
            self._unread += more
        text, _, self._unread = self._unread.partition(b"\0")
        self._events.append(message := json.loads(text))
        return message

    def _seen(self, *methods):
        return [event["params"] for event in self._events if event.get("method") in methods]

    def open(self, path):
        self._events, address = [], Path(path).absolute().as_uri()
        self.call("Page.navigate", url=address)
        while not self._seen("Page.loadEventFired"):
            self._next()
        assert self.evaluate("location.href") == address
        asked = [event["request"]["url"] for event in self._seen("Network.requestWillBeSent")]
        others = [each for each in asked if each != address and not each.startswith("data:")]
        return Visit(others, [json.dumps(event) for event in self._seen(*_COMPLAINTS)])

    def evaluate(self, script):
        answer = self.call("Runtime.evaluate", expression=script, returnByValue=True)
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def resize(self, width, media="screen"):
        self.call("Emulation.setEmulatedMedia", media=media)
        self.call("Emulation.setScrollbarsHidden", hidden=True)
        size = {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False}
        self.call("Emulation.setDeviceMetricsOverride", **size)

    def layout_faults(self, width, media="screen"):
        """Text that is clipped or overlaps other text, and charts that lack a label."""
        self.resize(width, media)
        return self.evaluate(_LAYOUT.read_text())
