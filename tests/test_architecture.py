"""Imports run one way."""

import ast

import pytest

from resources import ROOT

# From the bottom up. A module may import from the rows before its own, and from its own package.
LAYERS = [
    {"errors", "caching", "colour", "files", "parallel", "pu21"},
    {"kernels", "limits", "notices"},
    {"codestream", "census", "sniff"},
    {"container", "tonecurve"},
    {"decoder", "tonemap"},
    {"encoder", "info", "metrics"},
    {"xtfile", "orientation"},
    {"originals"},
    {"api", "preview", "resizing", "sheets"},
    {"formats"},
    {"batch"},
    {"cli"},
    {"__init__", "__main__"},
]
RANKS = {name: rank for rank, layer in enumerate(LAYERS) for name in layer}
PUBLIC = {
    "notices",
    "orientation",
    "originals",
    "api",
    "caching",
    "errors",
    "files",
    "info",
    "limits",
    "preview",
    "sniff",
    "xtfile",
}


def imports_of(path, root):
    """The absolute names that a file imports, inside functions too."""
    package = path.relative_to(root).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            start = package[: len(package) - node.level + 1] if node.level else ()
            module = [*start, *(node.module.split(".") if node.module else ())]
            yield from ([*module, alias.name] for alias in node.names)


def parts_used(path, root):
    names = [name for name in imports_of(path, root) if name[0] == "xtcore" and len(name) > 1]
    return {name[1] for name in names if name[1] in RANKS}


@pytest.mark.parametrize("path", sorted(ROOT.glob("xtcore/**/*.py")), ids=lambda path: path.stem)
def test_a_module_imports_only_from_lower_layers(path):
    part = path.relative_to(ROOT).parts[1].removesuffix(".py")
    assert {
        other for other in parts_used(path, ROOT) - {part} if RANKS[other] >= RANKS[part]
    } == set()
    assert not {name[0] for name in imports_of(path, ROOT)} & {"pillow_jxt", "imageio_jxt"}


def test_the_plugins_use_only_the_public_side():
    paths = sorted(ROOT.glob("plugins/**/*.py"))
    used = set().union(*(parts_used(path, ROOT / "plugins") for path in paths))
    assert used
    assert used <= PUBLIC
