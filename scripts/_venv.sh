# Sourced by `run` and `test`. Sets $root and $bin, and defines `prepare EXTRAS`.
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
bin="$root/.venv/bin"

find_python() {
    local name
    for name in "${PYTHON:-python3}" python3.13 python3.12 python3.11 python; do
        if "$name" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            echo "$name"
            return
        fi
    done
    echo "edpcp needs Python 3.11 or later. Install it, or set PYTHON to its path." >&2
    return 2
}

# The stamp holds the checkout's path and pyproject.toml, so that a change to either installs again.
prepare() {
    local stamp="$root/.venv/installed$1" wanted python
    wanted="$root $(cksum <"$root/pyproject.toml")"
    [ "$(cat "$stamp" 2>/dev/null)" = "$wanted" ] && return
    echo "Installing into $root/.venv; this happens once." >&2
    if ! "$bin/python" -m pip --version >/dev/null 2>&1; then
        python=$(find_python)
        "$python" -m venv --clear "$root/.venv" >&2
    fi
    "$bin/python" -m pip install --quiet --disable-pip-version-check --editable "$root$1" >&2 </dev/null
    echo "$wanted" >"$stamp"
    echo "$wanted" >"$root/.venv/installed"
}
