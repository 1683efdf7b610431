"""Real signals to real processes."""

import contextlib
import fcntl
import json
import os
import pty
import resource
import signal
import sqlite3
import subprocess
import termios
import time

import psutil
import pytest
from helpers import COMMAND, ENVIRONMENT, command_json, fresh_command

STUDY = [
    "compare",
    "jg-3x2-hard",
    "--rules",
    "fixed,rossi-tarim:gap_work=0",
    "--runs",
    "12",
    "--workers",
    "2",
    "--no-polish",
]


@contextlib.contextmanager
def started(*arguments):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with psutil.Popen([*COMMAND, *map(str, arguments), "--json"], start_new_session=True, **pipes) as process:
        try:
            yield process
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def wait_for(condition, seconds=60):
    deadline = time.time() + seconds
    while not condition():
        assert time.time() < deadline
        time.sleep(0.02)


def stored(path):
    with contextlib.suppress(sqlite3.Error), contextlib.closing(sqlite3.connect(path)) as database:
        return database.execute("SELECT count(*) FROM runs").fetchone()[0]
    return 0


def gone(processes):
    with contextlib.suppress(psutil.NoSuchProcess):
        return not any(each.is_running() and each.status() != psutil.STATUS_ZOMBIE for each in processes)


def interrupted(process, number=signal.SIGINT):
    children = process.children(recursive=True)
    os.killpg(process.pid, number)
    output, errors = process.communicate(timeout=15)
    assert process.returncode == 130 and "Traceback" not in errors, errors
    wait_for(lambda: gone(children), 10)
    return json.loads(output)


def table(found):
    return [{name: value for name, value in row.items() if name != "mean_seconds"} for row in found["rows"]]


@pytest.fixture(scope="module")
def unbroken():
    return table(command_json(*STUDY))


@pytest.mark.parametrize(("options", "number"), [
    ("--workers 2 --rule fixed:replications=500", signal.SIGHUP),
    ("--method exact --step 0.03", signal.SIGINT),
    ("--formulation generic --worlds 50", signal.SIGINT),
])  # fmt: skip
def test_a_signal_from_the_terminal_keeps_the_best_plan(options, number):
    with started("solve", "jg-20x5-hard", *options.split()) as process:
        wait_for(lambda: sum(sum(each.cpu_times()[:2]) for each in [process, *process.children()]) > 4)
        found = interrupted(process, number)
    assert found["stopped_by"] == "interrupt" and len(found["plan"]) == 20 and found["cost"] <= 158


@contextlib.contextmanager
def in_a_terminal(*arguments, on_hang_up):
    """Yield a command whose search has begun, just after its terminal was closed."""

    def take_terminal():
        fcntl.ioctl(0, termios.TIOCSCTTY, 0)
        signal.signal(signal.SIGHUP, on_hang_up)

    screen, terminal = pty.openpty()
    options = dict.fromkeys(["stdin", "stdout", "stderr"], terminal) | {"env": {**ENVIRONMENT, "TERM": "xterm"}}
    words = [*COMMAND, *map(str, arguments)]
    with subprocess.Popen(words, start_new_session=True, preexec_fn=take_terminal, **options) as process:
        try:
            os.close(terminal)
            wait_for(lambda: b"best so far" in os.read(screen, 10_000))
            os.close(screen)
            yield process
        finally:
            process.kill()


LONG_RUN = ["solve", "jg-7x3-hard", "--rule", "fixed:replications=100000", "--workers", 1]


def test_a_closed_terminal_keeps_the_best_plan(tmp_path):
    with in_a_terminal(*LONG_RUN, "--plan", tmp_path / "plan.csv", on_hang_up=signal.SIG_DFL) as process:
        time.sleep(0.01)
        process.send_signal(signal.SIGHUP)  # A shell passes the signal on, so it comes twice.
        assert process.wait(30) == 130
    assert len((tmp_path / "plan.csv").read_text().splitlines()) == 1 + 7


def test_under_nohup_a_run_outlasts_its_terminal(tmp_path):
    page = tmp_path / "page.html"
    with in_a_terminal(*LONG_RUN, "--time-limit", 1.5, "--report", page, on_hang_up=signal.SIG_IGN) as process:
        assert process.wait(30) == 2  # The result itself cannot be printed.
    assert "time limit" in page.read_text() and "interrupted" not in page.read_text()


def test_ctrl_c_and_sigkill_lose_no_finished_run(tmp_path, unbroken):
    store = tmp_path / "study.sqlite"
    with started(*STUDY, "--store", store) as process:
        wait_for(lambda: stored(store) >= 4)
        found = interrupted(process)
    assert found["interrupted"] and 3 <= sum(row["runs"] for row in found["rows"]) < 24
    with started(*STUDY, "--store", store) as process:
        wait_for(lambda: stored(store) >= 12)
        children = process.children(recursive=True)
        process.kill()
        wait_for(lambda: gone(children), 10)
    assert 12 <= stored(store) < 25
    assert table(command_json(*STUDY, "--store", store)) == unbroken


def test_two_studies_share_a_store_while_a_worker_is_killed(tmp_path, unbroken):
    store = tmp_path / "study.sqlite"
    with started(*STUDY, "--store", store) as first, started(*STUDY, "--store", store) as second:
        wait_for(lambda: stored(store) >= 4 and first.children())
        max(first.children(), key=lambda each: each.memory_info().rss).kill()
        for process in (first, second):
            output, errors = process.communicate(timeout=90)
            assert table(json.loads(output)) == unbroken and "Traceback" not in errors
    assert stored(store) == 25


def small_disk(size):
    return lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


def test_a_full_disk_keeps_the_old_file_and_the_result(tmp_path):
    (tmp_path / "plan.csv").write_text("old")
    done = fresh_command("solve", "jg-3x2-hard", "--plan", tmp_path / "plan.csv", preexec_fn=small_disk(40))
    assert done.returncode == 2 and "cannot write" in done.stderr and "On time" in done.stdout
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


def test_a_full_disk_keeps_the_stored_runs(tmp_path):
    store = tmp_path / "study.sqlite"
    done = fresh_command("compare", "rare-world", "--workers", 1, "--store", store, preexec_fn=small_disk(40_000))
    assert done.returncode == 2 and "cannot write the store" in done.stderr and stored(store) > 5


def test_a_closed_pipe_is_quiet_and_the_plan_is_still_written(tmp_path):
    with started("solve", "jg-3x2-hard", "--plan", tmp_path / "plan.csv") as process:
        process.stdout.close()
        assert process.stderr.read() == ""
    assert "J1" in (tmp_path / "plan.csv").read_text()


def test_a_run_needs_no_standard_error():
    done = fresh_command("solve", "jg-3x2-hard", preexec_fn=lambda: os.close(2))
    assert done.returncode == 0 and "On time" in done.stdout
