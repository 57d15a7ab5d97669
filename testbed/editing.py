"""Using `accrl edit`: its process and its requests, and its page with a mouse."""

import http.client
import json
import subprocess
import sys
import time
from urllib.parse import parse_qs, urlsplit

from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.actions.action_builder import ActionBuilder
from selenium.webdriver.support.select import Select


def until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it did not happen"
        time.sleep(0.03)
    return result


class Running:
    """The command, until the end of a `with` block."""

    def __init__(self, folder, *arguments, **how):
        words = [sys.executable, "-m", "accrl_ros", "edit", *map(str, arguments)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        self.process = subprocess.Popen(words, cwd=folder, text=True, **pipes, **how)
        self.address = self.process.stdout.readline().removesuffix("\n")
        assert self.address, self.process.stderr.read()
        parts = urlsplit(self.address)
        self.port = parts.port
        (self.token,) = parse_qs(parts.query)["token"]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.terminate()
        self.said = self.process.communicate(timeout=30)[1]
        assert "Traceback" not in self.said, self.said

    def request(self, method, target, body=None, **headers):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)
        connection.request(
            method, target, body, {k.replace("_", "-"): v for k, v in headers.items()}
        )
        with connection.getresponse() as response:
            answer = response.status, response.read()
        connection.close()
        return answer

    def ask(self, path, body=None):
        method, text = ("GET", None) if body is None else ("POST", json.dumps(body))
        status, answer = self.request(method, f"{path}?token={self.token}", text)
        assert status == 200, answer
        return json.loads(answer)


class Page:
    """Points are in metres."""

    def __init__(self, browser, address):
        self.browser = browser
        browser.get(address)
        self.settle()

    def __getitem__(self, name):
        return self.browser.find_element("id", name)

    def all(self, selector):
        return self.browser.find_elements("css selector", selector)

    def settle(self):
        until(lambda: self.browser.execute_script("return document.body.ariaBusy") == "false")

    def press(self, name):
        self[name].click()
        self.settle()

    def type(self, *keys):
        ActionChains(self.browser, duration=0).send_keys(*keys).perform()
        self.settle()

    def with_control(self, key):
        keys = ActionChains(self.browser).key_down(Keys.CONTROL).send_keys(key)
        keys.key_up(Keys.CONTROL).perform()
        self.settle()

    def pixel(self, point):
        script = """const box = $("viewport").getBoundingClientRect();
            const [x, y] = viewport.toPixels(arguments[0]);
            return [Math.round(box.left + x), Math.round(box.top + y)];"""
        return self.browser.execute_script(script, point)

    def drag(self, *points, times=1):
        """With one point, it is a click."""
        builder = ActionBuilder(self.browser, duration=0)
        mouse = builder.pointer_action
        first, *others = map(self.pixel, points)
        for _ in range(times):
            mouse.move_to_location(*first).pointer_down()
            for pixel in others:
                mouse.move_to_location(*pixel)
            mouse.pointer_up()
        builder.perform()
        self.settle()

    def draw(self, name, *corners):
        self.press("tool-rect" if len(corners) == 2 else "tool-polygon")
        for stroke in [corners] if len(corners) == 2 else zip([*corners, corners[0]]):
            self.drag(*stroke)
        self.type(name, Keys.ENTER)

    def add_pattern(self, pattern, *names):
        Select(self["pattern"]).select_by_value(pattern)
        for number, name in enumerate(names):
            Select(self.all("#terms select")[number]).select_by_visible_text(name)
        self.press("add-pattern")

    @property
    def names(self):
        return [field.get_property("value") for field in self.all("#regions .name")]

    @property
    def mission(self):
        return self["mission"].get_property("value")


def follow_the_tutorial(page):
    page["cell_size-slider"].send_keys(Keys.RIGHT * 5)
    page.settle()
    page.draw("shelf", (0.5, 3.0), (2.0, 3.5))
    page.draw("dock", (5.0, 3.0), (6.0, 4.0))
    page.draw("stairs", (3.0, 0.0), (4.5, 1.0))
    page.add_pattern("sequence", "shelf", "dock")
    page.add_pattern("avoid", "stairs")
    page.press("save")


def without_spacing(text):
    return [" ".join(line.split()) for line in text.split("\n")]
