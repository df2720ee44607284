"""A phone with a Wi-Fi radio of its own, in a network namespace of the virtual box."""

import json
import os
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from http.client import HTTPConnection, HTTPException
from pathlib import Path

from rig import run, until

BOX = "10.42.0.1"
ON_A_LEASE = """#!/bin/sh
[ "$1" = bound ] || exit 0
ip address replace "$ip/$mask" dev "$interface"
echo "{\\"address\\": \\"$ip\\", \\"router\\": \\"$router\\", \\"dns\\": \\"$dns\\"}"
"""


class Phone:
    def __init__(self, number, token=""):
        self._space, self._radio, self.token = f"phone{number}", f"wlan{number}", token
        self._files = Path("/run", self._space)
        self._files.mkdir(exist_ok=True)
        # A socket belongs to the namespace of the thread that made it.
        self._thread = ThreadPoolExecutor(1, initializer=self._enter)
        self.run("ip", "link", "set", self._radio, "up")

    def _enter(self):
        with Path("/run/netns", self._space).open() as space:
            os.setns(space.fileno(), os.CLONE_NEWNET)

    def run(self, *command, check=True):
        return run("nsenter", f"--net=/run/netns/{self._space}", *command, check=check)

    def networks(self):
        """Each name on the air, and whether it needs a password."""
        scan = self.run("iw", self._radio, "scan", "flush", "freq", 2437, check=False)
        found = [one for one in scan.split("\nBSS ") if "SSID: " in one]
        return {one.split("SSID: ")[1].split("\n")[0]: "RSN:" in one for one in found}

    def leave(self):
        self.run("wpa_cli", "-p", self._files, "terminate", check=False)
        until(lambda: not (self._files / self._radio).exists())
        self.run("ip", "address", "flush", self._radio)
        self.run("ip", "link", "set", self._radio, "up")

    def join(self, name, password=None):
        """The lease, or None if the phone is not let in."""
        self.leave()
        until(lambda: name in self.networks(), 120, 1)
        login = f'psk="{password}"' if password else "key_mgmt=NONE"
        settings, script = self._files / "settings", Path("/tmp/on-a-lease")
        lines = (
            f"ctrl_interface={self._files}",
            "network={",
            f'ssid="{name}"',
            login,
            "scan_freq=2437",
            "}",
        )
        settings.write_text("\n".join(lines) + "\n")
        script.write_text(ON_A_LEASE)
        script.chmod(0o755)
        self.run("wpa_supplicant", "-B", "-i", self._radio, "-c", settings)
        for _ in range(20):
            if "wpa_state=COMPLETED" in self.run(
                "wpa_cli", "-p", self._files, "status", check=False
            ):
                lease = self.run("busybox", "udhcpc", "-qn", "-t8", "-i", self._radio, "-s", script)
                return json.loads(lease[lease.index("{") : lease.index("}") + 1])
            time.sleep(1)
        return None

    def join_the_set_up(self):
        self.leave()
        name = until(lambda: next((n for n in self.networks() if "-setup-" in n), None), 120, 1)
        return self.join(name)

    def ask(self, path, body=None, port=80):
        """The status and the body. The status is None if nothing answers."""
        return self._thread.submit(self._ask, path, body, port).result()

    def _ask(self, path, body, port):
        headers = {"Authorization": f"Bearer {self.token}"} if self.token else {}
        link = HTTPConnection(BOX, port, timeout=60)
        try:
            if body is None:
                link.request("GET", f"/{path}", headers=headers)
            else:
                headers["Content-Type"] = "application/json"
                link.request("POST", f"/{path}", json.dumps(body), headers)
            answer = link.getresponse()
            return answer.status, answer.read()
        except (OSError, HTTPException):
            return None, b""
        finally:
            link.close()

    def json(self, path, body=None):
        status, data = self.ask(path, body)
        assert status == 200, f"{path}: {status} {data[:300]}"
        return json.loads(data)

    def wait_for_the_page(self, path="api/status"):
        until(lambda: self.ask(path)[0] == 200, 120, 1)

    def reaches(self, port):
        def connect():
            with suppress(OSError), socket.create_connection((BOX, port), 5):
                return True
            return False

        return self._thread.submit(connect).result()

    def box_view(self):
        """The view as it is after the next report."""
        self.json("api/live?box")
        time.sleep(1.5)
        return until(lambda: self.json("api/live?box")["builder"])

    def wait_for(self, state, seconds=90):
        return until(lambda: (s := self.json("api/status"))["state"] == state and s, seconds, 1)
