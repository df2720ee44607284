"""A folder that stands for a box's system, its set-up unit, and cuts of its power."""

import itertools
import os
import socket
import threading
from contextlib import contextmanager, suppress

from edge.box import setuplink, system
from edge.box.firststart import SetUp


def box(folder, radar="mock"):
    """A system with the service and Mosquitto on it, which both belong to whoever runs the test."""
    text = system.shipped("config.toml").replace('"none"', f'"{radar}"').replace('"gpio"', '"mock"')
    system.put(folder / system.CONFIG, text)
    for table, number in (("passwd", os.getuid()), ("group", os.getgid())):
        system.put(folder / "etc" / table, f"lifesign:x:{number}:\nmosquitto:x:{number}:\n")
    return folder


class Cut(BaseException):
    """The power goes."""


def cuts_of(work, monkeypatch):
    """Do the work again and again, with the power cut one step later, and yield after each cut."""

    def fused(step):
        def call(*arguments, **keys):
            if next(steps_left) <= 0:
                raise Cut
            return step(*arguments, **keys)

        return call

    for steps in itertools.count():
        steps_left = itertools.count(steps, -1)
        with monkeypatch.context() as patch, suppress(Cut):
            for name in ("fsync", "replace", "symlink", "unlink", "rmdir"):
                patch.setattr(os, name, fused(getattr(os, name)))
            work()
            return
        yield


@contextmanager
def set_up_unit(root, clock):
    """Answers on the unit's socket, as systemd would have it do."""
    (folder := root / setuplink.FOLDER).mkdir(parents=True, exist_ok=True)

    def serve():
        with suppress(OSError):
            while True:
                with listener.accept()[0] as link, link.makefile("rb") as lines:
                    SetUp(root, clock).answer(lines.readline(), link.sendall)

    with socket.create_server(str(folder / setuplink.SOCKET), family=socket.AF_UNIX) as listener:
        (thread := threading.Thread(target=serve)).start()
        try:
            yield folder
        finally:
            listener.shutdown(socket.SHUT_RDWR)
            thread.join()
