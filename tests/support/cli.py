"""Call the command line as a user would: in this process for speed, or in its own."""

import json
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

from typer.testing import CliRunner

from halfwidth.cli.main import app

COMMAND = [sys.executable, "-P", "-m", "halfwidth"]


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        def refuse(constant):
            raise AssertionError(f"{constant} is not JSON")

        return json.loads(self.out, parse_constant=refuse)

    def results(self, step):
        """One step's results by scenario."""
        return {result["scenario"]: result for result in self.json["results"] if result["step"] == step}


def cli(*arguments, expect=0):
    """In this process. `expect=None` accepts any exit status."""
    result = CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)
    return _checked(Outcome(result.exit_code, result.stdout, result.stderr), expect)


def start(*arguments, env=None, **options):
    """In its own process, without waiting for it."""
    command = [*COMMAND, *map(str, arguments)]
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, env=os.environ | (env or {}), encoding="utf-8", **(pipes | options))


def finish(process, expect=0, timeout=300):
    try:
        out, err = process.communicate(timeout=timeout)
    finally:
        process.kill()
    assert "Traceback" not in (err or ""), err
    return _checked(Outcome(process.returncode, out, err), expect)


def wait_until(condition, what, timeout=180):
    deadline = time.monotonic() + timeout
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return found


def _checked(outcome, expect):
    assert expect in (None, outcome.status), f"exit status {outcome.status}\n{outcome.out}\n{outcome.err}"
    return outcome


def strike(signal_name, write, moment, *arguments, env=None):
    """Run a command that is signalled at one of its writes; see struck.py."""
    script = Path(__file__).with_name("struck.py")
    command = [sys.executable, "-P", script, signal_name, str(write), moment, *map(str, arguments)]
    return subprocess.run(command, env=os.environ | (env or {}), capture_output=True, text=True)
