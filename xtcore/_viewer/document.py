"""The page as one HTML document. It can load only samples, and only from its server."""

import base64
import hashlib
import json
import re
from collections.abc import Mapping, Sequence
from importlib.resources import files
from string import Template
from typing import Any

from .views import Subject

_MODULES = "samples", "range", "light", "painting", "histogram", "stage", "readout", "main"
# Each module's names are unique, so the modules become one script by dropping these.
_IMPORTS_AND_EXPORTS = re.compile(r"^import [^;]*;$|^export ", re.MULTILINE)


def document(
    subjects: Sequence[Subject],
    embedded: Mapping[tuple[int, str], dict[str, Any]] | None = None,
    is_compact: bool = False,
) -> str:
    """`embedded` has the samples of each view, by the number of its file and its name."""
    manifest = {
        "isCompact": is_compact,
        "files": [_entry(number, each, embedded or {}) for number, each in enumerate(subjects)],
    }
    script = _IMPORTS_AND_EXPORTS.sub("", "".join(_text(f"{name}.js") for name in _MODULES))
    style = _text("style.css")
    policy = f"default-src 'none'; script-src {_digest(script)}; style-src {_digest(style)}; "
    policy += "img-src data:; base-uri 'none'" + ("" if embedded else "; connect-src 'self'")
    data = json.dumps(manifest, separators=(",", ":")).replace("<", "\\u003c")
    page = Template(_text("index.html"))
    return page.substitute(policy=policy, style=style, script=script, manifest=data)


def _entry(
    number: int, subject: Subject, embedded: Mapping[tuple[int, str], dict[str, Any]]
) -> dict[str, Any]:
    views = [
        view.meaning
        | {"name": view.name, "type": view.dtype.name, "channels": view.channels}
        | {"address": f"samples/{number}/{place}", "embedded": embedded.get((number, view.name))}
        for place, view in enumerate(subject.views)
    ]
    width, height = subject.size
    names = "name", "orientation", "description", "opening"
    facts = {name: getattr(subject, name) for name in names}
    return facts | {"width": width, "height": height, "views": views}


def _text(name: str) -> str:
    return (files(__package__) / "page" / name).read_text(encoding="utf-8")


def _digest(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
