"""Driving a page in a headless Chromium, over its DevTools pipe; and running `jxt view`."""

import base64
import io
import itertools
import json
import os
import select
import signal
import subprocess
import tempfile
import time
from contextlib import contextmanager

import numpy as np
from browser import launch
from command_runs import COMMAND, ENVIRONMENT
from PIL import Image

PATIENCE = 90  # seconds
SETTLED = "document.getElementById('stage')?.ariaBusy === 'false'"


class Page:
    def __init__(self, commands, answers):
        self._commands, self._answers, self._unread = commands, answers, b""
        self._numbers, self._session = itertools.count(1), {}
        self.requests, self.errors = [], []
        target = self.call("Target.createTarget", url="about:blank")
        self._session = self.call("Target.attachToTarget", **target, flatten=True)
        for domain in "Runtime", "Log", "Network", "Page":
            self.call(f"{domain}.enable")
        self.resize(1280, 760)

    def call(self, method, **params):
        message = {"id": next(self._numbers), "method": method, "params": params, **self._session}
        self._commands.write(json.dumps(message).encode() + b"\0")
        self._commands.flush()
        while (answer := self._read()).get("id") != message["id"]:
            event, details = answer.get("method"), answer.get("params", {})
            if event == "Network.requestWillBeSent":
                self.requests.append(details["request"]["url"])
            elif event in ("Runtime.exceptionThrown", "Log.entryAdded"):
                self.errors.append(details)
        assert "error" not in answer, answer
        return answer["result"]

    def _read(self):
        while b"\0" not in self._unread:
            assert select.select([self._answers], [], [], PATIENCE)[0], "Chromium does not answer"
            more = os.read(self._answers, 2**20)
            assert more, "Chromium has ended"
            self._unread += more
        text, _, self._unread = self._unread.partition(b"\0")
        return json.loads(text)

    def value(self, expression):
        answer = self.call(
            "Runtime.evaluate", expression=expression, returnByValue=True, awaitPromise=True
        )
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def wait(self, expression=SETTLED):
        deadline = time.monotonic() + PATIENCE
        while not self.value(expression):
            assert time.monotonic() < deadline, (expression, self.errors)
            time.sleep(0.01)

    def text(self, selector):
        return self.value(f"document.querySelector({selector!r}).innerText")

    def resize(self, width, height, density=1):
        settings = {"width": width, "height": height, "deviceScaleFactor": density, "mobile": False}
        self.call("Emulation.setDeviceMetricsOverride", **settings)

    def open(self, address, until=SETTLED):
        self.call("Page.navigate", url="about:blank")
        self.wait("location.href === 'about:blank'")
        self.requests.clear()
        self.errors.clear()
        self.call("Page.navigate", url=address)
        self.wait(until)

    def press(self, *keys, shift=False, until=SETTLED):
        for key in keys:
            for kind in "keyDown", "keyUp":
                self.call("Input.dispatchKeyEvent", type=kind, key=key, modifiers=8 * shift)
            self.wait(until)

    def mouse(self, kind, x, y, **more):
        self.call("Input.dispatchMouseEvent", type=f"mouse{kind}", x=x, y=y, **more)

    def drag(self, start, end):
        self.mouse("Pressed", *start, button="left", clickCount=1)
        self.mouse("Moved", *end, button="left")
        self.mouse("Released", *end, button="left")
        self.wait()

    def place(self, selector, across=0.5, down=0.5):
        box = self.value(f"document.querySelector({selector!r}).getBoundingClientRect().toJSON()")
        return int(box["x"] + across * box["width"]), int(box["y"] + down * box["height"])

    def point_at(self, x, y):
        """The pixel that the page names, and its values in a row for each file."""
        self.mouse("Moved", x, y)
        self.value("new Promise(requestAnimationFrame)")  # by when the move has been delivered
        self.wait("document.getElementById('values').ariaBusy === 'false'")
        column, row = (int(part.split()[1]) for part in self.text("#position").split(","))
        rows = "[...document.querySelectorAll('#values tr:has(td)')]"
        cells = self.value(f"{rows}.map(r => [...r.querySelectorAll('td')].map(c => c.innerText))")
        return (row, column), np.array(cells, float).T

    def screenshot(self):
        data = base64.b64decode(self.call("Page.captureScreenshot")["data"])
        return np.asarray(Image.open(io.BytesIO(data)).convert("RGB"))


@contextmanager
def chromium():
    (its_input, commands), (answers, its_output) = os.pipe(), os.pipe()
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as home,
        open(commands, "wb") as out,
    ):
        process = launch(home, "--force-color-profile=srgb", pipes=(its_input, its_output))
        try:
            yield Page(out, answers)
        finally:
            os.killpg(process.pid, signal.SIGKILL)
            process.wait()
            for descriptor in its_input, its_output, answers:
                os.close(descriptor)


@contextmanager
def viewing(*arguments):
    """The process of `jxt view`, with the `address` that it printed."""
    command = [*COMMAND, "view", "--no-browser", *map(str, arguments)]
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env=ENVIRONMENT, **streams) as process:
        try:
            process.address = process.stdout.readline().strip()
            assert process.address, process.stderr.read()
            yield process
        finally:
            process.terminate()
