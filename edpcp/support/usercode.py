"""Loading `file.py:name`, and saying where a user's own code failed."""

from __future__ import annotations

import copyreg
import hashlib
import re
import sys
import traceback
import types
from pathlib import Path
from typing import Any

from edpcp.support.errors import EdpcpError, InputError, suggestion
from edpcp.support.files import read_bytes
from edpcp.support.wording import LONG_LIST, some

_loaded: set[str] = set()
_folders: set[Path] = set()


def split_reference(text: str) -> tuple[str, str] | None:
    """Split `file.py:name` into the path and the name, which may be empty. Return None for any other text."""
    found = re.fullmatch(r"(.+\.py)(?::(.*))?", text)
    return (found[1], found[2] or "") if found else None


def load_object(path: str, name: str) -> Any:
    """Run a Python file and return one of its names."""
    import cloudpickle

    source = read_bytes(path)
    module = types.ModuleType(f"edpcp_user_{hashlib.sha256(source).hexdigest()[:16]}")
    module.__file__ = path
    sys.modules[module.__name__] = module
    _loaded.add(path)
    if (folder := str(Path(path).resolve().parent)) not in sys.path:
        sys.path.append(folder)
    _folders.add(Path(folder))
    try:
        exec(compile(source, path, "exec"), vars(module))
    except SyntaxError as error:
        raise InputError(f"{error.filename}, line {error.lineno}: {error.msg}") from None
    except (Exception, SystemExit) as error:
        raise InputError(located(error) or f"{path}: {error}") from None
    cloudpickle.register_pickle_by_value(module)
    if name not in vars(module):
        names = [
            each for each, value in vars(module).items() if each[0] != "_" and not isinstance(value, types.ModuleType)
        ]
        if name:
            asked = f"{path} has no name {name!r}.{suggestion(name, names)}"
        else:
            asked = f"say what to load, as in {path}:NAME."
        raise InputError(f"{asked} It defines: {some(names, LONG_LIST)}")
    return vars(module)[name]


def send_neighbours_along() -> None:
    """Have the modules beside each loaded file pickled by value, since workers on a cluster cannot import them."""
    import cloudpickle

    for folder in _folders:
        for module in _neighbours(folder):
            cloudpickle.register_pickle_by_value(module)


def _neighbours(folder: Path) -> list[types.ModuleType]:
    """Return the imported modules and packages that lie directly in a folder, other than ours."""
    found = []
    for name, module in list(sys.modules.items()):
        if "." in name or name in ("edpcp", "stopping", "__main__") or getattr(module, "__name__", "") != name:
            continue
        file = Path(getattr(module, "__file__", None) or "")
        if file == folder / f"{name}.py" or str(folder / name) in vars(module).get("__path__", ()):
            found.append(module)
    return found


def located(error: BaseException) -> str | None:
    """Return the error with its line in a loaded file, or None if it did not pass through one."""
    places = [(frame.filename, str(frame.lineno)) for frame in traceback.extract_tb(error.__traceback__)]
    places += re.findall(r'File "(.+)", line (\d+)', str(error.__cause__ or ""))  # from a worker
    if not (own := [place for place in places if place[0] in _loaded]):
        return None
    kind = "" if isinstance(error, EdpcpError) else f"{type(error).__name__}: "
    return f"{own[-1][0]}, line {own[-1][1]}: {kind}{error}"


def keep_scipy_picklable() -> None:
    """Have copies of a `scipy.stats.Normal` keep its parameters. Its `__new__` would make them standard normals."""
    if normal := getattr(sys.modules.get("scipy.stats"), "Normal", None):
        copyreg.pickle(normal, _reduce_without_new)


def _reduce_without_new(item: Any) -> tuple[Any, ...]:
    return object.__new__, (type(item),), vars(item)
