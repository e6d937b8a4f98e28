"""Runs an unmodified Python program with both plugins registered."""

import builtins
import os
import pkgutil
import runpy
import sys
from types import ModuleType
from typing import NoReturn

from . import autoload, startup

_USAGE = (
    "usage: python -m xtcore run [--keep-hdr[=gain-map]] [--view named|auto|data] "
    "[--hdr-min-side N] [--gain-map-scale N] [--gain-map-headroom STOPS] "
    "(SCRIPT | -m MODULE) [ARGUMENT ...]"
)
_SETTINGS_BY_FLAG = {"--" + name.replace("_", "-"): name for name in autoload.SETTING_TYPES}


def run(arguments: list[str]) -> NoReturn:
    """Do what `python ARGUMENTS` does, in this process, and exit with the program's status."""
    if arguments[:1] in (["-h"], ["--help"]):
        print(_USAGE)
        sys.exit(0)
    arguments = list(arguments)
    keep_hdr = view = ""
    settings = {}
    while arguments:
        flag = arguments[0].partition("=")[0]
        if flag == "--view":
            view = os.environ[autoload.VIEW_VARIABLE] = _take_view(arguments)
        elif flag == "--keep-hdr":
            keep_hdr = os.environ[autoload.VARIABLE] = _take_keep_hdr(arguments)
        elif flag in _SETTINGS_BY_FLAG:
            settings[_SETTINGS_BY_FLAG[flag]] = _take_value(arguments)
        else:
            break
    if settings:
        os.environ[autoload.SETTINGS_VARIABLE] = _checked(settings, keep_hdr)
    is_module = arguments[:1] == ["-m"]
    command = arguments[1:] if is_module else list(arguments)
    if not command or command[0].startswith("-"):
        _fail(_USAGE)
    if not is_module and not os.path.exists(command[0]):
        _fail(f"cannot run {command[0]}: there is no such file")
    autoload.install(keep_hdr, view, os.environ[autoload.SETTINGS_VARIABLE] if settings else "")
    # Workers that are spawned, and not forked, inherit nothing but the environment.
    folders = (os.path.dirname(startup.__file__), os.environ.get("PYTHONPATH"))
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, folders))
    sys.argv = command
    try:
        if is_module:
            _search_first(os.getcwd())
            _fresh_main()
            # What `python -m` itself calls. The public function takes the module away at its end.
            runpy._run_module_as_main(command[0])  # type: ignore[attr-defined]
        else:
            _run_script(command[0])
    except Exception as error:  # the program's own failure, for no caller of ours to reword
        _report(error)
        sys.exit(1)
    sys.exit(0)


def _take_keep_hdr(arguments: list[str]) -> str:
    """The value of the flag that `arguments` begins with. Both are taken out of the list."""
    value = arguments.pop(0).partition("=")[2] or "all"
    if arguments[:1] == ["gain-map"] and not os.path.exists("gain-map"):
        value = arguments.pop(0)
    return value if value in autoload.KEEP_HDR_VALUES else _fail(_USAGE)


def _take_value(arguments: list[str]) -> str:
    _, has_value, value = arguments.pop(0).partition("=")
    return arguments.pop(0) if arguments and not has_value else value


def _take_view(arguments: list[str]) -> str:
    value = _take_value(arguments)
    return value if value in autoload.VIEWS else _fail(_USAGE)


def _checked(settings: dict[str, str], keep_hdr: str) -> str:
    """As `autoload.install` takes them. A wrong one must not wait for the program's first image."""
    from .pillow.keeping import checked_settings

    if not keep_hdr:
        _fail(f"--{next(iter(settings)).replace('_', '-')} goes with --keep-hdr")
    try:
        values = {name: autoload.SETTING_TYPES[name](text) for name, text in settings.items()}
        checked_settings(**values)
    except ValueError as error:
        _fail(f"{error}\n{_USAGE}")
    return " ".join(f"{name}={value}" for name, value in values.items())


def _run_script(path: str) -> None:
    if pkgutil.get_importer(path) is not None:  # a folder or a zip file with a __main__.py
        _search_first(os.path.abspath(path))
        runpy.run_path(path, run_name="__main__")
        return
    # Unlike with runpy, __file__ is absolute and the module outlives its last line, as threads
    # and exit handlers expect.
    _search_first(os.path.dirname(os.path.realpath(path)))
    main = _fresh_main()
    location = os.path.abspath(path)
    main.__file__ = location
    with open(path, "rb") as file:
        code = pkgutil.read_code(file)
        if code is None:  # it is not compiled yet
            file.seek(0)
            code = compile(file.read(), location, "exec")
    exec(code, vars(main))


def _fresh_main() -> ModuleType:
    main = sys.modules["__main__"] = ModuleType("__main__")
    vars(main).update(__builtins__=builtins)
    return main


def _search_first(folder: str) -> None:
    """Replace the entry that Python made for our own command, if it made one."""
    if not (sys.flags.isolated or getattr(sys.flags, "safe_path", False)):
        sys.path[0] = folder


def _report(error: Exception) -> None:
    """Print the traceback from the program's first frame on."""
    trace = error.__traceback__
    while trace and trace.tb_frame.f_globals.get("__name__") in (__name__, runpy.__name__):
        trace = trace.tb_next
    sys.excepthook(type(error), error.with_traceback(trace), trace)


def _fail(message: str) -> NoReturn:
    print(message, file=sys.stderr)
    sys.exit(2)
