"""Runs the `sierra` command in a real process that is forked from one which has loaded it already.

Loading takes most of a command's time, and the tests run hundreds. Those of the demo, the deployments and the
releases start it from cold.
"""

import multiprocessing
import os
import subprocess
import tempfile
from pathlib import Path

_forks = multiprocessing.get_context("forkserver")
_forks.set_forkserver_preload([f"{__name__}_preload", __name__])


class ForkedCommand:
    """As much of `subprocess.Popen` as the tests use. Its streams are files."""

    def __init__(self, arguments, env, stdout, stderr, stdin=os.devnull):
        self.args = [str(argument) for argument in arguments]
        streams = (stdin, stdout, stderr)
        self._process = _forks.Process(target=_run, args=(self.args, dict(env), streams))
        self._process.start()
        self.pid, self.kill, self.terminate = self._process.pid, self._process.kill, self._process.terminate

    @property
    def returncode(self):
        return self._process.exitcode

    def poll(self):
        return self.returncode

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.returncode is None:
            raise subprocess.TimeoutExpired(self.args, timeout)
        return self.returncode


def run_forked(arguments, env):
    """Run a command with no input to its end, as `subprocess.run` would."""
    with tempfile.TemporaryDirectory() as scratch:
        stdout, stderr = Path(scratch, "out"), Path(scratch, "err")
        process = ForkedCommand(arguments, env, stdout, stderr)
        try:
            return subprocess.CompletedProcess(
                process.args, process.wait(), stdout.read_text(), stderr.read_text()
            )
        finally:
            process.kill()


def _run(arguments, env, streams):
    from sierra import cli

    os.environ.clear()
    os.environ.update(env)
    for descriptor, (path, mode) in enumerate(zip(streams, "raa", strict=True)):
        with Path(path).open(mode) as file:
            os.dup2(file.fileno(), descriptor)
    cli.main(arguments)
