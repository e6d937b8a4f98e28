"""Imports run one way, and names mean one thing."""

import ast
import re
from collections import Counter
from graphlib import TopologicalSorter

import pytest

from resources import ROOT

# From the bottom up. A module may import from the rows before its own, and from its own package.
LAYERS = [
    {"errors"},
    {"_support"},
    {"_kernels", "limits"},
    {"colour"},
    {"_image"},
    {"tonemap", "_viewer"},
    {"_codec", "metrics"},
    {"_file"},
    {"preview", "sheets"},
    {"_recoding"},
    {"_api"},
    {"formats"},
    {"_editing", "batch"},
    {"cli", "_plugin_api"},
    {"__init__", "__main__"},
]
CODEC_LAYERS = [{"__init__"}, {"codestream"}, {"container"}, {"decoder"}, {"gainmap"}, {"encoder"}]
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
    assert used == {"_plugin_api"}


def test_the_plugins_interface_has_what_they_use_and_no_more():
    from xtcore import _plugin_api as plugin_api

    texts = (path.read_text(encoding="utf-8") for path in ROOT.glob("plugins/**/*.py"))
    imports = [
        n for text in texts for n in ast.walk(ast.parse(text)) if isinstance(n, ast.ImportFrom)
    ]
    used = {a.name for node in imports if node.module == "xtcore._plugin_api" for a in node.names}
    tree = ast.parse((ROOT / "xtcore/_plugin_api.py").read_text(encoding="utf-8"))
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


@pytest.mark.parametrize("path", sorted(ROOT.glob("xtcore/_codec/*/**/*.py")), ids=lambda p: p.stem)
def test_the_stages_of_the_codec_import_one_way_too(path):
    ranks = {name: rank for rank, layer in enumerate(CODEC_LAYERS) for name in layer}
    stage = path.relative_to(ROOT).parts[2]
    used = {name[2] for name in imports_of(path, ROOT) if name[:2] == ["xtcore", "_codec"]}
    assert {other for other in used - {stage} if ranks[other] >= ranks[stage]} == set()


def test_the_viewer_knows_no_files_even_for_type_checkers():
    for path in ROOT.glob("xtcore/_viewer/*.py"):
        assert not re.search(r"XTFile|\._file\b", path.read_text(encoding="utf-8"))


def test_a_name_without_an_underscore_is_public():
    import xtcore

    tops = {path.relative_to(ROOT).parts[1].removesuffix(".py") for path in MODULES}
    public = {name for name in tops if not name.startswith("_")}
    assert public == {*xtcore._SUBPACKAGES, "errors", "cli"}


def test_only_warnings_and_parsing_once_go_through_context_variables():
    paths = [path for path in MODULES if "ContextVar" in path.read_text(encoding="utf-8")]
    assert {path.name for path in paths} == {"caching.py", "messages.py"}


def test_one_module_warns_and_one_more_reads_the_stack():
    def files_with(pattern):
        paths = [*MODULES, *ROOT.glob("plugins/**/*.py")]
        return {path.name for path in paths if re.search(pattern, path.read_text(encoding="utf-8"))}

    assert files_with(r"stacklevel|warnings\.warn\b") == {"messages.py"}
    assert files_with(r"_getframe|currentframe|Image\.MIME =") == {"messages.py", "workarounds.py"}


def test_planning_does_not_depend_on_coding():
    paths = list(ROOT.glob("xtcore/_codec/encoder/planning/*.py"))
    assert paths
    for path in paths:
        assert not [name for name in imports_of(path, ROOT) if "coding" in name]


def test_no_two_classes_share_a_name():
    paths = [*MODULES, ROOT / "xtcore/_kernels/_baseline.pyi"]
    trees = [ast.parse(path.read_text(encoding="utf-8")) for path in paths]
    names = Counter(n.name for tree in trees for n in tree.body if isinstance(n, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def test_the_architecture_page_names_every_part():
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    tree = page.partition("## The tree")[2].split("```")[1]
    assert tree.count("\n") < 30  # one screen
    named = set(re.findall(r"\w+", tree))
    tops = {path.relative_to(ROOT).parts[1].removesuffix(".py") for path in MODULES}
    packages = {path.parent.name for path in [*MODULES, *ROOT.glob("plugins/**/*.py")]}
    assert (tops | packages) - named == {"__init__"}
