"""Every `sh` and `python` block in the README and the docs runs as written, in order.

A Python or TOML block that starts with a file's name is saved under it.
`bash` blocks install or start services, and are left out. Each line of a shell block runs by itself.
The site, with its API reference, builds without a warning.
"""

import importlib
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib
import pytest
from helpers import ENVIRONMENT, ROOT, command, hurried

from edpcp.saa.options import Options

LONGEST_RUN = 1.0  # seconds. No value is checked here, so no run needs all its time.
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# Words that a shell passes on as they are, then perhaps a comment.
PLAIN_CALL = re.compile(r"""edpcp( +([\w.,:=%/-]+|"[\w.,:=%/* -]+"))+( +#.*)?""")


def blocks(page):
    return re.findall(r"^```(sh|python|toml)\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


def run(line):
    """Run a line of a shell block. A plain call of `edpcp` needs no shell, and so no new interpreter."""
    if PLAIN_CALL.fullmatch(line):
        return command(*shlex.split(line, comments=True)[1:], longest=LONGEST_RUN)
    path = str(Path(sys.executable).parent) + os.pathsep + os.environ["PATH"]
    return subprocess.run(["bash", "-ec", line], env={**ENVIRONMENT, "PATH": path}, capture_output=True, text=True)


def test_the_installed_command_runs_in_a_shell():
    assert run("edpcp --version | cat").stdout.startswith("edpcp ")


@pytest.mark.parametrize("page", list(filter(blocks, PAGES)), ids=lambda page: page.name)
def test_the_code_runs(page, tmp_path, monkeypatch):
    matplotlib.use("agg")
    monkeypatch.setattr(Options, "__post_init__", hurried(LONGEST_RUN))
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for language, code in blocks(page):
        if language == "sh":
            printed = ""
            for line in code.replace("\\\n", "").splitlines():
                done = run(line)
                assert done.returncode == 0, (line, done.stderr)
                printed += done.stdout
            assert printed, code
        elif saved := re.match(r"# ([\w-]+\.(py|toml))\n", code):
            Path(saved[1]).write_text(code)
        elif language == "python":
            exec(code, names)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_site_builds_and_shows_every_public_name(tmp_path):
    words = [sys.executable, "-m", "mkdocs", "build", "--site-dir", str(tmp_path)]
    done = subprocess.run(words, cwd=ROOT, env=ENVIRONMENT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    shown = set(re.findall(r'id="([\w.]+)"', (tmp_path / "api.html").read_text("utf-8")))
    recorded = (ROOT / "tests" / "interface.txt").read_text("utf-8")
    for package in set(re.findall(r"^(stopping|edpcp(?:\.[a-z]+)?)\.[A-Za-z]\w*$", recorded, re.MULTILINE)):
        names = importlib.import_module(package).__all__
        # A name that `edpcp` exports too is shown only there.
        assert [name for name in names if not {f"{package}.{name}", f"edpcp.{name}"} & shown] == []
