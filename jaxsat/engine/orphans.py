"""Ends a worker process with its parent, however that dies."""

import os
import threading
import time

_SECONDS_BETWEEN_LOOKS = 0.1


def end_with_parent(parent: int) -> None:
    """Call it in the worker. Linux's own signal for this follows the thread that started the
    worker, which may end long before its process."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_SECONDS_BETWEEN_LOOKS)
        os._exit(1)

    threading.Thread(target=watch, name="jaxsat-parent-watch", daemon=True).start()
