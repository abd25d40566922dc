"""A process that outlives its parent just long enough to kill the programs that it had started.

It runs as a script, and so imports nothing of jaxsat. The parent writes it the number of each
process that starts, and the negated number of each that has ended.
"""

import os
import select
import shutil
import signal
import sys
from contextlib import suppress

_SECONDS_BETWEEN_LOOKS = 0.2


def kill_family(leader: int, has_ended: bool = False) -> None:
    """Kill the leader's process group, and any descendant that has left the group."""
    descendants = []
    if not has_ended:
        import psutil

        with suppress(psutil.Error, OSError):
            os.killpg(leader, signal.SIGSTOP)  # so that it starts no more meanwhile
            descendants = [child.pid for child in psutil.Process(leader).children(recursive=True)]
    for target in (*descendants, -leader):
        with suppress(OSError):
            os.kill(target, signal.SIGKILL)


def watch(parent: int, scratch: str) -> None:
    """The pipe closes with the parent, unless a fork of that still holds it."""
    leaders, unread = set[int](), b""
    while True:
        is_orphan = os.getppid() != parent
        if select.select([0], [], [], 0 if is_orphan else _SECONDS_BETWEEN_LOOKS)[0]:
            if not (piece := os.read(0, 1 << 16)):
                break
            *lines, unread = (unread + piece).split(b"\n")
            for number in map(int, lines):
                if number > 0:
                    leaders.add(number)
                else:
                    leaders.discard(-number)
        elif is_orphan:
            break
    for leader in leaders:
        kill_family(leader)
    shutil.rmtree(scratch, ignore_errors=True)


if __name__ == "__main__":
    watch(int(sys.argv[1]), sys.argv[2])
