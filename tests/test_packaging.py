import ast
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
POSIX_ONLY = {"fcntl", "grp", "pty", "pwd", "resource", "termios", "tty"}


def test_no_module_needs_posix_to_be_imported():
    imported = set()
    for package in ("node", "station", "netsim"):
        for path in (ROOT / package).rglob("*.py"):
            for statement in ast.parse(path.read_text("utf-8")).body:
                if isinstance(statement, ast.Import):
                    imported |= {alias.name for alias in statement.names}
                elif isinstance(statement, ast.ImportFrom):
                    imported.add(statement.module)
    assert "numpy" in imported and not imported & POSIX_ONLY


def test_the_wheel_runs_away_from_the_checkout(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path)
    script = "import netsim.cli; print(netsim.cli.__file__); netsim.cli.main()"
    for arguments in ("run quickstart --out report", "firmware boards --node 0 --out board"):
        command = [sys.executable, "-c", script, *arguments.split()]
        done = subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, text=True)
        assert done.stdout.startswith(str(tmp_path))
    assert (tmp_path / "report/report.html").exists() and any(tmp_path.glob("board/core/*.c"))
