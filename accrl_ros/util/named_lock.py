"""A lock among the processes of one computer, which the kernel releases when its holder dies."""

import errno
import hashlib
import socket
import time

_RETRY_PERIOD = 0.05  # seconds


def take_lock(name: str, patience: float) -> socket.socket | None:
    """Return a socket that holds the lock until it is closed, or None if the lock stays taken.

    It is an abstract socket of Linux. Unlike a file, that is shared by all users, and by exactly
    those containers that share the computer's network.
    """
    address = "\0accrl-" + hashlib.sha256(name.encode()).hexdigest()
    deadline = time.monotonic() + patience
    lock = socket.socket(socket.AF_UNIX)
    while True:
        try:
            lock.bind(address)
        except OSError as error:
            if error.errno != errno.EADDRINUSE:
                return lock  # Other systems have no such sockets, and so no lock.
        else:
            return lock
        if time.monotonic() > deadline:
            lock.close()
            return None
        time.sleep(_RETRY_PERIOD)
