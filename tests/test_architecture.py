"""Imports run one way, names mean one thing, and what has moved is still found."""

import ast
import re
from collections import Counter
from graphlib import TopologicalSorter

import pytest

from fresh_python import run_python
from resources import ROOT

# From the bottom up. A module may import from the rows before its own, and from its own package.
LAYERS = [
    {"errors"},
    {"_support"},
    {"kernels", "limits"},
    {"codestream", "colour"},
    {"container", "_image"},
    {"decoder", "gainmap", "tonemap"},
    {"info", "metrics"},
    {"_access", "_viewer"},
    {"encoder"},
    {"xtfile"},
    {"_provenance"},
    {"api", "preview", "resizing", "sheets"},
    {"patching", "versions"},
    {"formats", "_edits"},
    {"batch", "history", "transforming"},
    {"hiding"},
    {"cli", "plugin_api", "_released"},
    {"__init__", "__main__"},
]
RANKS = {name: rank for rank, layer in enumerate(LAYERS) for name in layer}
MODULES = sorted(ROOT.glob("xtcore/**/*.py"))


def nodes_of(tree):
    """All but what only type checkers see."""
    for node in ast.iter_child_nodes(tree):
        if not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
            yield node
            yield from nodes_of(node)


def imports_of(path, root):
    """The absolute names that a file imports, inside functions too."""
    package = path.relative_to(root).parts[:-1]
    for node in nodes_of(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            start = package[: len(package) - node.level + 1] if node.level else ()
            module = [*start, *(node.module.split(".") if node.module else ())]
            yield from ([*module, alias.name] for alias in node.names)


def parts_used(path, root):
    names = [name for name in imports_of(path, root) if name[0] == "xtcore" and len(name) > 1]
    return {name[1] for name in names if name[1] in RANKS}


@pytest.mark.parametrize("path", MODULES, ids=lambda path: path.stem)
def test_a_module_imports_only_from_lower_layers(path):
    part = path.relative_to(ROOT).parts[1].removesuffix(".py")
    assert {
        other for other in parts_used(path, ROOT) - {part} if RANKS[other] >= RANKS[part]
    } == set()
    assert not {name[0] for name in imports_of(path, ROOT)} & {"pillow_jxt", "imageio_jxt"}


def test_the_plugins_use_only_the_public_api_and_their_declared_interface():
    paths = sorted(ROOT.glob("plugins/**/*.py"))
    used = set().union(*(parts_used(path, ROOT / "plugins") for path in paths))
    assert used == {"plugin_api"}


def test_the_plugins_interface_has_what_they_use_and_no_more():
    from xtcore import _plugin_api as plugin_api

    texts = (path.read_text(encoding="utf-8") for path in ROOT.glob("plugins/**/*.py"))
    imports = [
        n for text in texts for n in ast.walk(ast.parse(text)) if isinstance(n, ast.ImportFrom)
    ]
    used = {a.name for node in imports if node.module == "xtcore.plugin_api" for a in node.names}
    tree = ast.parse((ROOT / "xtcore/plugin_api.py").read_text(encoding="utf-8"))
    typed = {n.asname for n in ast.walk(tree) if isinstance(n, ast.alias) and n.asname}
    assert used == typed == plugin_api._MODULES.keys()
    assert all(getattr(plugin_api, name) is not None for name in used)


def test_no_modules_import_each_other_in_a_circle():
    names = {".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in MODULES}
    graph = {
        name: {".".join(parts[:end]) for parts in imports_of(path, ROOT) for end in (-1, None)}
        & names.keys()
        for name, path in names.items()
    }
    assert sum(map(len, graph.values())) > len(graph)
    TopologicalSorter(graph).prepare()


def test_formats_has_few_modules_at_its_top():
    assert len(list(ROOT.glob("xtcore/formats/*.py"))) <= 16


def test_one_module_warns_and_one_more_reads_the_stack():
    def files_with(pattern):
        paths = [*MODULES, *ROOT.glob("plugins/**/*.py")]
        return {path.name for path in paths if re.search(pattern, path.read_text(encoding="utf-8"))}

    assert files_with(r"stacklevel|warnings\.warn\b") == {"messages.py"}
    assert files_with(r"_getframe|currentframe|Image\.MIME =") == {"messages.py", "workarounds.py"}


def test_planning_does_not_depend_on_coding():
    for path in ROOT.glob("xtcore/encoder/planning/*.py"):
        assert not [name for name in imports_of(path, ROOT) if "coding" in name]


def test_no_two_classes_share_a_name():
    paths = [*MODULES, ROOT / "xtcore/_kernels/_baseline.pyi"]
    trees = [ast.parse(path.read_text(encoding="utf-8")) for path in paths]
    names = Counter(n.name for tree in trees for n in tree.body if isinstance(n, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def test_the_architecture_page_names_every_part():
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    named = {word for code in re.findall("`(.*?)`", page) for word in re.findall(r"\w+", code)}
    tops = {path.relative_to(ROOT).parts[1].removesuffix(".py") for path in MODULES}
    packages = {path.parent.name for path in [*MODULES, *ROOT.glob("plugins/**/*.py")]}
    assert (tops | packages) - named == {"__init__"}


@pytest.mark.parametrize(
    "line",
    [
        "from xtcore.caching import cached_property",
        "from xtcore.census import Census, readable, take_census",
        "from xtcore.colour import LARGEST_HALF, REC709_LUMA, srgb_decode",
        "from xtcore.files import read_source, replacing, write_target",
        "from xtcore.notices import collected, reason",
        "from xtcore.parallel import map_in_threads",
        "import xtcore.pu21, xtcore.colour.pu21; assert xtcore.pu21 is xtcore.colour.pu21",
        "import xtcore; xtcore.pu21.encode",
        "from xtcore.runner import run",
        "from xtcore import sniff; sniff.is_xt, sniff.JPEG_SIGNATURE",
        "from xtcore.tonecurve import ToneCurve, default, lin_zhang",
    ],
)
def test_a_module_of_the_first_release_is_importable_under_its_name(line):
    program = f"import sys; before = sys.meta_path[:]; {line}; print(sys.meta_path == before)"
    assert run_python("-c", program).stdout == "True\n"
