"""The site's hold on one worker process."""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from typing import NamedTuple

from sierra.storage.queries.settings import MEGABYTE, QuerySettings
from sierra.storage.queries.wire import Fault, ParseJob, QueryJob, Refusal, receive, send

GRACE_SECONDS = 2
"""A worker keeps its own deadline where the system lets it. This long after, the site kills it."""


class Answer(NamedTuple):
    media_type: str
    content: bytes


class Worker:
    def __init__(self, settings: QuerySettings) -> None:
        limits = (settings.deadline, settings.memory_mb * MEGABYTE, settings.output_mb * MEGABYTE)
        environment = {name: value for name, value in os.environ.items() if not name.startswith("SIERRA_")}
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "sierra.storage.queries.worker", *map(str, limits)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=environment,
        )
        self._deadline = settings.deadline
        self.last_used = time.monotonic()

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def ask(self, job: QueryJob | ParseJob, content: bytes) -> Answer:
        """Blocks until the worker answers or dies. Raises Refusal."""
        assert self._process.stdin
        assert self._process.stdout
        started = time.monotonic()
        try:
            send(self._process.stdin, job._asdict(), content)
            header, result = receive(self._process.stdout)
        except (EOFError, OSError):
            raise Refusal(self._cause_of_death(time.monotonic() - started)) from None
        finally:
            self.last_used = time.monotonic()
        if "refusal" in header:
            raise Refusal(*header["refusal"])
        return Answer(header["media_type"], result)

    def _cause_of_death(self, seconds: float) -> Fault:
        self.close()
        if seconds >= self._deadline:
            return Fault.DEADLINE
        # Rust aborts when it is refused memory. Running out of stack is a segmentation fault.
        return Fault.MEMORY if self._process.returncode == -signal.SIGABRT else Fault.CRASH

    def kill(self) -> None:
        """Safe from any thread. It ends a waiting `ask`."""
        self._process.kill()

    def close(self) -> None:
        self.kill()
        self._process.wait()
        for pipe in filter(None, (self._process.stdin, self._process.stdout)):
            with suppress(OSError):
                pipe.close()
