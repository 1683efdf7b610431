# Sourced by `run`, `test` and `check_install`. Sets $root and $bin, and defines `prepare EXTRAS`.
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

# Replaces .venv with an empty environment. Arguments go to `python -m venv`.
make_environment() {
    local python
    python=$(find_python)
    "$python" -m venv --clear "$@" "$root/.venv"
}

install_with_pip() {
    # An environment that uv made may have no pip. Adding it keeps what is installed there.
    if ! "$bin/python" -m pip --version >/dev/null 2>&1 && ! "$bin/python" -m ensurepip >/dev/null 2>&1; then
        make_environment
    fi
    "$bin/python" -m pip install --quiet --disable-pip-version-check --editable "$1"
}

# uv is faster, but it does not read pip's configuration, so it can fail where pip knows of a private index.
install_project() {
    if command -v uv >/dev/null; then
        "$bin/python" -c "" 2>/dev/null || make_environment --without-pip
        # pip goes in too, since the benchmark scripts call it.
        uv pip install --quiet --compile-bytecode --python "$bin/python" pip --editable "$1" && return
        echo "uv failed, so pip is tried." >&2
    fi
    install_with_pip "$1"
}

# The stamp holds the checkout's path and pyproject.toml, so that a change to either installs again.
prepare() {
    local stamp="$root/.venv/installed$1" wanted
    wanted="$root $(cksum <"$root/pyproject.toml")"
    [ "$(cat "$stamp" 2>/dev/null)" = "$wanted" ] && return
    echo "Installing into $root/.venv; this happens once." >&2
    install_project "$root$1" >&2 </dev/null
    # Both installers compile the byte code of the dependencies, but not that of an editable project.
    "$bin/python" -m compileall -q -j 0 "$root/edpcp" "$root/stopping" >&2
    echo "$wanted" >"$stamp"
    echo "$wanted" >"$root/.venv/installed"
}
