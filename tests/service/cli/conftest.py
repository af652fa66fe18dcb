import pytest
from typer.testing import CliRunner

from service.cli import app


@pytest.fixture
def myoserve(server, tmp_path, monkeypatch):
    """Runs a command in this process against the shared server, and checks its exit code."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MYOSERVE_URL", server.url)
    monkeypatch.delenv("MYOSERVE_API_KEY", raising=False)

    def command(*arguments, code=0, stdin=None):
        done = CliRunner().invoke(app, list(map(str, arguments)), stdin, catch_exceptions=False)
        assert done.exit_code == code, done.output
        return done

    return command
