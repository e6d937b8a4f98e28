"""Python imports this as it starts. It loads the plugins, and steps aside for the real one."""

import os
import sys


def _start() -> None:
    here = os.path.dirname(os.path.abspath(__file__))
    sys.path[:] = [entry for entry in sys.path if os.path.abspath(entry) != here]
    try:
        from xtcore_plugins import autoload
    except ImportError:  # an interpreter of another environment
        pass
    else:
        keep_hdr = os.environ.get(autoload.VARIABLE, "")
        view = os.environ.get(autoload.VIEW_VARIABLE, "")
        autoload.install(keep_hdr, view, os.environ.get(autoload.SETTINGS_VARIABLE, ""))
    own = sys.modules.pop(__name__)
    try:
        __import__(__name__)
    except ImportError as error:
        sys.modules[__name__] = own
        if error.name != __name__:
            raise


if __name__ == "sitecustomize":
    _start()
