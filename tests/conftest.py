import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="session")
def data():
    """The folder of outside data with published results."""
    folder = os.environ.get("LRGREEDY_TEST_DATA")
    if not folder:
        pytest.skip("needs outside data: set LRGREEDY_TEST_DATA (see docs/contributing.md)")
    return Path(folder).resolve()


@pytest.fixture
def plan(request):
    """Forces one of plans.PLANS for the length of a test."""
    from bench.paths import forced

    with forced(**request.param):
        yield


@pytest.fixture
def ctrl_c():
    """Makes SIGINT an interrupt, here and in child processes. A background job ignores it."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.fixture
def python():
    """Runs code in a fresh interpreter that can import the tests' modules; returns its output."""

    def run(code, **environment):
        path = f"import sys; sys.path[:0] = {[str(ROOT / 'tests'), str(ROOT)]!r}\n"
        done = subprocess.run(
            [sys.executable, "-c", path + code],
            env={**os.environ, **environment},
            capture_output=True,
            text=True,
            timeout=300,
            check=False,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout.strip()

    return run


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Gives the JSON, or None on an error, and what was said."""
    from lrgreedy._cli.commands import run

    monkeypatch.chdir(tmp_path)

    def ran(line, *more):
        status = run([*line.split(), *map(str, more), "--json"])
        output = capsys.readouterr()
        return None if status else json.loads(output.out), output.err

    return ran
