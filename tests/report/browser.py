"""Headless Chromium, driven through the DevTools protocol on a pipe."""

import json
import os
import select
import shutil
import subprocess
import sys
from contextlib import contextmanager

FLAGS = [
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run"),
    *("--disable-background-networking", "--disable-component-update", "--disable-sync"),
]
SECONDS_TO_ANSWER = 120
KEY_CODES = {"Tab": 9, "Enter": 13, "Escape": 27, "ArrowDown": 40}


def find_chromium():
    return None if sys.platform == "win32" else shutil.which("chromium") or shutil.which("chromium-browser")


@contextmanager
def chromium(program, profile):
    commands, answers = os.pipe(), os.pipe()
    # Chromium reads descriptor 3 and writes descriptor 4, and only a shell can number them so.
    shell = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null', "sh"]
    flags = [*FLAGS, "--remote-debugging-pipe", f"--user-data-dir={profile}"]
    if os.geteuid() == 0:
        flags.append("--no-sandbox")
    process = subprocess.Popen(
        [*shell, program, *flags, "about:blank"],
        stdin=commands[0],
        stdout=answers[1],
        stderr=subprocess.DEVNULL,
    )
    os.close(commands[0])
    os.close(answers[1])
    try:
        yield Tab(commands[1], answers[0])
    finally:
        os.close(commands[1])
        os.close(answers[0])
        process.terminate()
        process.wait()


class Tab:
    def __init__(self, commands, answers):
        self._commands, self._answers, self._unread = commands, answers, b""
        self._number, self._address, self.events = 0, {}, []
        target = self.send("Target.createTarget", url="about:blank")
        self._address = self.send("Target.attachToTarget", flatten=True, **target)
        for domain in ("Page", "Runtime", "Log", "Network"):
            self.send(f"{domain}.enable")
        self.resize()

    def resize(self, width=1280, height=800, *, sharpness=1, phone=False):
        size = {"width": width, "height": height, "deviceScaleFactor": sharpness}
        self.send("Emulation.setDeviceMetricsOverride", mobile=phone, **size)
        self.send("Emulation.setTouchEmulationEnabled", enabled=phone)

    def send(self, method, **params):
        self._number += 1
        message = {"id": self._number, "method": method, "params": params, **self._address}
        os.write(self._commands, json.dumps(message).encode() + b"\0")
        while (answer := self._receive()).get("id") != self._number:
            pass
        assert "error" not in answer, answer
        return answer["result"]

    def open(self, path, *, scripts=True):
        self.send("Emulation.setScriptExecutionDisabled", value=not scripts)
        self.events.clear()
        self.send("Page.navigate", url=path.resolve().as_uri())
        while not self.happened("Page.loadEventFired"):
            self._receive()
        if scripts:
            self.settle()

    def evaluate(self, expression):
        answer = self.send("Runtime.evaluate", expression=expression, returnByValue=True, awaitPromise=True)
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def settle(self):
        self.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")

    def mouse(self, kind, x, y, **details):
        self.send("Input.dispatchMouseEvent", type=f"mouse{kind}", x=x, y=y, **details)
        self.settle()

    def of(self, selector, expression):
        return self.evaluate(f"document.querySelector({selector!r}).{expression}")

    def text(self, selector):
        return self.of(selector, "innerText")

    def box(self, selector):
        return self.of(selector, "getBoundingClientRect().toJSON()")

    def drawn(self):
        """The map's picture. A busy machine moves it first, and draws it a little later."""
        while self.of("#roads", "style.transform"):
            self.settle()
        return self.of("#roads", "toDataURL()")

    def click(self, selector):
        self.of(selector, "click()")
        self.settle()

    def choose(self, selector, value):
        self.of(selector, f"value = {value!r}")
        self.of(selector, "dispatchEvent(new Event('change'))")

    def press(self, *keys):
        for key in keys:
            text = {"text": "\r"} if key == "Enter" else {}
            for kind in ("keyDown", "keyUp"):
                self.send(
                    "Input.dispatchKeyEvent", type=kind, key=key, windowsVirtualKeyCode=KEY_CODES[key], **text
                )

    def happened(self, *methods):
        return [event["params"] for event in self.events if event["method"] in methods]

    def _receive(self):
        while b"\0" not in self._unread:
            assert select.select([self._answers], [], [], SECONDS_TO_ANSWER)[0], "Chromium does not answer"
            chunk = os.read(self._answers, 1 << 20)
            assert chunk, "Chromium has ended"
            self._unread += chunk
        text, self._unread = self._unread.split(b"\0", 1)
        message = json.loads(text)
        if "method" in message:
            self.events.append(message)
        return message
