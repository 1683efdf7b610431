"""No command replaces a user's work, and a name that cannot be used is refused before the run."""

import os
import shutil
import zipfile
from pathlib import Path

import pytest
from helpers import CASES, command

import edpcp
from edpcp.support.files import Output, reserved

FILES = {
    "jobs.csv": "job,type,due\nA,gear,9\n",
    "routes.csv": "type,operation,machine,duration\ngear,10,Saw,2\n",
    "log.csv": "type,machine,duration\ngear,Saw,2\ngear,Saw,3\n",
    "plan.csv": "job,machine,start\nJ1,M1,2\n",
    "model.py": "import edpcp\nm = edpcp.problems.rare_world()\n",
    "rule.py": "import stopping\nrule = stopping.Fixed()\n",
}
LONG = "x" * 300


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(("arguments", "same"), [
    ("solve jobs.csv --routes routes.csv --table alias.csv", "jobs.csv"),
    ("solve jobs.csv --routes routes.csv --plan alias.csv", "routes.csv"),
    ("solve jobs.csv --routes routes.csv --history log.csv --plan alias.csv", "log.csv"),
    ("evaluate jg-3x2-hard plan.csv --plan alias.csv", "plan.csv"),
    ("solve model.py:m --report alias.csv", "model.py"),
    ("compare rare-world --rules fixed,rule.py:rule --table alias.csv", "rule.py"),
    ("solve smps --report alias.csv", "smps/*.sto"),
    ("solve jg-3x2-hard --plan plan.csv --table alias.csv", "plan.csv"),
])  # fmt: skip
def test_an_output_is_no_input_or_other_output_under_another_name(tmp_path, arguments, same):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    shutil.copytree(CASES / "smps" / "fractional-limit", tmp_path / "smps")
    os.link(next(tmp_path.glob(same)), tmp_path / "alias.csv")
    before = contents(tmp_path)
    done = command(*arguments.split(), cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "") and "would overwrite alias.csv" in done.stderr
    assert contents(tmp_path) == before


def test_two_new_outputs_clash_only_where_the_disk_ignores_case(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outputs = [Output("--plan", "Out.csv"), Output("--table", "out.csv")]
    with reserved(outputs):
        assert list(tmp_path.iterdir()) == []
    monkeypatch.setattr(Path, "exists", lambda path: path.name.lower() in map(str.lower, os.listdir(path.parent)))
    with pytest.raises(edpcp.InputError, match="--table would overwrite out.csv"), reserved(outputs):
        pass


@pytest.mark.parametrize(("name", "cause"), [(LONG, "name too long"), ("loop", "symbolic links")], ids=["long", "loop"])
@pytest.mark.parametrize("arguments", [
    "solve jg-3x2-hard --plan {}.csv", "compare rare-world --store {}.csv", "solve {}.csv", "solve {}.cor",
    "check workshop --history {}.csv",
])  # fmt: skip
def test_a_name_that_cannot_be_used_is_refused_with_the_cause(tmp_path, arguments, name, cause):
    for ending in (".csv", ".cor"):
        (tmp_path / f"loop{ending}").symlink_to(f"loop{ending}")
    done = command(*arguments.format(name).split(), cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "") and cause in done.stderr and name in done.stderr


def test_the_library_gives_the_cause_too(tmp_path):
    for name in (LONG, LONG[:250]):  # The second leaves no room for the name of the store's journal.
        with pytest.raises(edpcp.InputError, match="name too long"):
            edpcp.compare("rare-world", store=tmp_path / name)
    with pytest.raises(edpcp.InputError, match="name too long"):
        edpcp.tables.write_table(tmp_path / LONG, ["job"], [])


def filled_in(path):
    """Change one machine's name, and nothing else."""
    if path.suffix == ".csv":
        path.write_text(path.read_text().replace("Saw", "Axe"))
        return
    with zipfile.ZipFile(path) as book:
        parts = {name: book.read(name) for name in book.namelist()}
    with zipfile.ZipFile(path, "w") as book:
        for name, part in parts.items():
            book.writestr(name, part.replace(b"Saw", b"Axe"))


@pytest.mark.parametrize("name", ["shop.xlsx", "shop.csv"])
def test_an_export_replaces_only_what_holds_no_work(tmp_path, name):
    def export(shop, *flags):
        return command("instances", "--export", shop, "--output", name, *flags, cwd=tmp_path)

    path = tmp_path / name
    path.touch()
    assert [export(shop).returncode for shop in ("jg-3x2-hard", "workshop", "workshop")] == [0, 0, 0]
    filled_in(path)
    work, refused = path.read_bytes(), export("workshop")
    assert refused.returncode == 2 and "--force" in refused.stderr and path.read_bytes() == work
    assert export("workshop", "--force").returncode == 0 and path.read_bytes() != work


def test_a_saved_result_that_is_evaluated_is_not_overwritten(tmp_path):
    edpcp.solve("jg-3x2-hard", seed=1).save(tmp_path / "plan.json")
    before = contents(tmp_path)
    done = command("evaluate", "jg-3x2-hard", "plan.json", "--report", "plan.json", cwd=tmp_path)
    assert done.returncode == 2 and "would overwrite plan.json" in done.stderr and contents(tmp_path) == before
