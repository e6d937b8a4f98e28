"""Reading and editing XMP packets, in place, so that what is not edited keeps its bytes.

A packet that is not well-formed, or declares a document type, has no properties for us. So no
entity is ever defined, let alone expanded.
"""

import re
from collections import ChainMap
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias
from xml.parsers import expat

from ..._support.caching import once_per_job
from ...errors import DecodeError
from ...limits import MAX_XMP_BYTES, MAX_XMP_DEPTH, MAX_XMP_NODES

Name: TypeAlias = tuple[str, str]  # a namespace, and a name in it
Edit: TypeAlias = tuple[int, int, bytes]  # the range from start to end, and what takes its place

RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
TIFF = "http://ns.adobe.com/tiff/1.0/"
_EMPTY_RDF = f'<rdf:RDF xmlns:rdf="{RDF}"></rdf:RDF>'.encode()
_ROOT = b'<x:xmpmeta xmlns:x="adobe:ns:meta/">%b</x:xmpmeta>'
_WRAPPER = '<?xpacket begin="\ufeff" id="W5M0MpCehiHzreSzNTczkc9d"?>%b<?xpacket end="w"?>'.encode()
_TAG_NAME = re.compile(rb"<[^\s/>]+")
_ATTRIBUTE = re.compile(rb"""\s+([^\s=/>]+)\s*=\s*(?:"[^"]*"|'[^']*')""")
_START_TAG = re.compile(rb"""<(?:[^>"']|"[^"]*"|'[^']*')*>""")
_USED_PREFIX = re.compile(rb"[<\s]([\w.-]+):")


class MalformedPacketError(DecodeError, ValueError):
    """The packet may be a damaged file's, or a caller's argument."""


@dataclass(slots=True)
class Node:
    """An element or an attribute, which XMP takes for the same, and its place in the packet."""

    name: Name
    start: int
    end: int = 0
    text: str = ""
    children: list["Node"] = field(default_factory=list)
    closing: int = 0  # where the end tag starts, if there is one
    inherited: ChainMap[str, str] | None = None  # the prefixes that its ancestors declare

    def descendants(self, name: Name) -> Iterator["Node"]:
        for child in self.children:
            yield from (child,) if child.name == name else child.descendants(name)

    @property
    def items(self) -> list["Node"]:
        """Those of an array."""
        return list(self.descendants((RDF, "li")))

    @property
    def values(self) -> list[str]:
        """The items of an array, or else the one value."""
        return [node.text.strip() for node in self.items or [self]]

    @property
    def fields(self) -> dict[str, "Node"]:
        """Those of a structure, by their names without the namespace."""
        found = {}
        for child in self.children:
            if child.name == (RDF, "Description"):
                found.update(child.fields)
            elif child.name[0] != RDF:
                found[child.name[1]] = child
        return found


class _Declaration(NamedTuple):
    prefix: str
    uri: str
    start: int
    end: int


class _Tree(NamedTuple):
    root: Node
    declarations: list[_Declaration]
    rdf: Node | None
    descriptions: list[Node]


class _Stop(Exception):
    """Ends the parsing: at the end of the root, or at something that we refuse."""


class _Namespaces(dict[str, Name]):
    """The names that qualified ones stand for, where these prefixes are declared."""

    def __init__(self, prefixes: ChainMap[str, str] | None = None) -> None:
        self.prefixes = ChainMap[str, str]() if prefixes is None else prefixes

    def __missing__(self, qualified: str) -> Name:
        prefix, _, name = qualified.rpartition(":")
        return self.setdefault(qualified, (self.prefixes.get(prefix, ""), name))


class _Builder:
    def __init__(self, packet: bytes, encoding: str) -> None:
        self.packet, self.parser = packet, expat.ParserCreate(encoding)
        self.open: list[tuple[Node, _Namespaces, list[str]]] = []
        self.root: Node | None = None
        self.declarations: list[_Declaration] = []
        self.count = 0

    def build(self) -> Node | None:
        parser = self.parser
        parser.ordered_attributes = parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self.start, self.end
        parser.CharacterDataHandler = lambda text: self.open[-1][2].append(text)
        parser.StartDoctypeDeclHandler = self.refuse
        try:
            parser.Parse(self.packet, True)
        except (_Stop, expat.ExpatError):
            return self.root
        return None

    def refuse(self, *_: object) -> None:
        raise _Stop

    def start(self, tag: str, attributes: list[str]) -> None:
        self.count += 1 + len(attributes) // 2
        start = self.parser.CurrentByteIndex
        found = _TAG_NAME.match(self.packet, start)
        if not found or len(self.open) == MAX_XMP_DEPTH or self.count > MAX_XMP_NODES:
            raise _Stop
        scope = outer = self.open[-1][1] if self.open else _Namespaces()
        pairs = list(zip(attributes[::2], attributes[1::2], strict=True)) if attributes else []
        if pairs and (own := {key[6:]: uri for key, uri in pairs if key.startswith("xmlns")}):
            scope = _Namespaces(outer.prefixes.new_child(own))
        node, position = Node(scope[tag], start, inherited=outer.prefixes), found.end()
        for key, value in pairs:
            if not (found := _ATTRIBUTE.match(self.packet, position)):
                raise _Stop
            if key.startswith("xmlns:"):
                self.declarations.append(_Declaration(key[6:], value, position, found.end()))
            elif ":" in key and not key.startswith("xml"):
                node.children.append(Node(scope[key], position, found.end(), value))
            position = found.end()
        node.end = self.packet.index(b">", position) + 1
        if self.open:
            self.open[-1][0].children.append(node)
        self.open.append((node, scope, []))

    def end(self, tag: str) -> None:
        node, _, texts = self.open.pop()
        node.text = "".join(texts)
        if self.packet[node.end - 2 : node.end] != b"/>":
            node.closing = self.parser.CurrentByteIndex
            node.end = self.packet.index(b">", node.closing) + 1
        if not self.open:
            self.root = node
            raise _Stop  # padding follows, which not every writer makes of spaces


def _parse(packet: bytes | None) -> _Tree | None:
    return _tree_of(packet) if packet else None


@once_per_job
def _tree_of(packet: bytes) -> _Tree | None:
    if len(packet) > MAX_XMP_BYTES or b"\0" in packet[:4]:  # the last is UTF-16
        return None
    for encoding in "utf-8", "iso-8859-1":
        if root := (builder := _Builder(packet, encoding)).build():
            break
    else:
        return None
    rdf = root if root.name == (RDF, "RDF") else next(root.descendants((RDF, "RDF")), None)
    descriptions = list(rdf.descendants((RDF, "Description"))) if rdf else []
    return _Tree(root, builder.declarations, rdf, descriptions)


def _properties_of(description: Node) -> list[Node]:
    return [node for node in description.children if node.name[0] != RDF]


def is_well_formed(packet: bytes) -> bool:
    return _parse(packet) is not None


def all_properties(packet: bytes | None) -> list[Node]:
    """A packet that was merged from several may have one name more than once."""
    tree = _parse(packet)
    return [node for each in (tree.descriptions if tree else ()) for node in _properties_of(each)]


def properties(packet: bytes | None) -> dict[Name, Node]:
    return {node.name: node for node in all_properties(packet)}


def declares(packet: bytes | None, uri: str) -> bool:
    tree = _parse(packet)
    return tree is not None and any(each.uri == uri for each in tree.declarations)


def with_values(packet: bytes, name: Name, change: Callable[[str], str]) -> bytes:
    """The packet with the plain value of each such property or field changed, at any depth."""
    tree = _parse(packet)
    edits = []
    for node in tree.root.descendants(name) if tree else ():
        edits += value_edits(packet, node, change(node.text.strip()))
    return edited(packet, edits)


def value_edits(packet: bytes, node: Node, text: str) -> list[Edit]:
    """Those that give a node this plain value, which must need no escaping."""
    if text == node.text.strip():
        return []
    if node.closing:
        opening = _START_TAG.match(packet, node.start)
        return [(opening.end(), node.closing, text.encode())] if opening else []
    if node.inherited is None:  # an attribute, which ends with its quotation mark
        opening_mark = packet.index(packet[node.end - 1 : node.end], node.start)
        return [(opening_mark + 1, node.end - 1, text.encode())]
    return []


def removal(node: Node) -> Edit:
    return node.start, node.end, b""


def edited(packet: bytes, edits: Iterable[Edit]) -> bytes:
    """A range that lies inside another goes with it."""
    parts, position = [], 0
    for start, end, replacement in sorted(edits):
        if start >= position:
            parts += [packet[position:start], replacement]
            position = end
    return b"".join([*parts, packet[position:]])


def without(packet: bytes | None, goes: Callable[[Name], bool]) -> bytes | None:
    """The packet less some properties; None if those were all that it had."""
    tree, cuts, stays = _parse(packet), list[Node](), False
    if not packet or tree is None:
        return packet
    for description in tree.descriptions:
        own = _properties_of(description)
        going = [node for node in own if goes(node.name)]
        stays |= len(going) < len(own)
        cuts += [description] if own and len(going) == len(own) else going
    if not (cuts and stays):
        return None if cuts else packet
    edits = [removal(node) for node in cuts]
    used = set(_USED_PREFIX.findall(edited(packet, edits)))
    unused = (each for each in tree.declarations if each.prefix.encode() not in used)
    return edited(packet, edits + [(each.start, each.end, b"") for each in unused])


def only(packet: bytes | None, stays: Callable[[Name], bool]) -> bytes | None:
    """A new packet with nothing but these properties; None if it has none of them."""
    if not any(map(stays, properties(packet))):
        return None
    return _WRAPPER % bare(without(packet, lambda name: not stays(name)))


def bare(packet: bytes | None) -> bytes:
    """The properties in a root of ours, without wrapper, padding or the name of a toolkit."""
    return _with_descriptions(_ROOT % _EMPTY_RDF, _descriptions(packet))


def merged(first: bytes | None, others: Iterable[bytes | None]) -> bytes | None:
    """One packet with the properties of all. Raises `ValueError` if the first is malformed."""
    packets = [packet for packet in (first, *others) if packet]
    added = b"".join(map(_descriptions, packets[1:]))
    return _with_descriptions(packets[0], added) if added else next(iter(packets), None)


def new_packet(prefixes: dict[str, str], attributes: str, elements: str = "") -> bytes:
    declared = "".join(f' xmlns:{prefix}="{uri}"' for prefix, uri in prefixes.items())
    text = f'<rdf:Description rdf:about=""{declared} {attributes}>{elements}</rdf:Description>'
    return _WRAPPER % _with_descriptions(_ROOT % _EMPTY_RDF, text.encode())


def quoted(text: str) -> str:
    return '"' + re.sub(r'[&<"]', lambda found: f"&#{ord(found[0])};", text) + '"'


def _descriptions(packet: bytes | None) -> bytes:
    """Each made to stand alone, by declaring the prefixes that its ancestors did."""
    tree, parts, size = _parse(packet), [], 0
    for node in tree.descriptions if tree else ():
        assert packet is not None
        assert node.inherited is not None
        tag = _TAG_NAME.match(packet, node.start)
        position = split = tag.end() if tag else node.start
        lacking = set(_USED_PREFIX.findall(packet, node.start, node.end))
        while found := _ATTRIBUTE.match(packet, position):
            lacking.discard(found[1].removeprefix(b"xmlns:"))
            position = found.end()
        declared = "".join(
            f" xmlns:{prefix}={quoted(node.inherited[prefix])}"
            for prefix in sorted(each.decode() for each in lacking)
            if prefix in node.inherited and (prefix, node.inherited[prefix]) != ("rdf", RDF)
        )
        parts += [packet[node.start : split], declared.encode(), packet[split : node.end]]
        if (size := size + len(declared)) > MAX_XMP_BYTES:
            return b""
    return b"".join(parts)


def _with_descriptions(packet: bytes, descriptions: bytes) -> bytes:
    tree = _parse(packet)
    if tree is None:
        raise MalformedPacketError(
            "the XMP packet is not well-formed XML, so nothing can be added to it"
        )
    rdf = tree.rdf
    if rdf and rdf.closing and packet.startswith(b"<rdf:", rdf.start):
        return packet[: rdf.closing] + descriptions + packet[rdf.closing :]
    whole = _EMPTY_RDF.replace(b"><", b">" + _descriptions(packet) + descriptions + b"<")
    if rdf:
        return packet[: rdf.start] + whole + packet[rdf.end :]
    place = tree.root.closing
    return packet[:place] + whole + packet[place:] if place else _ROOT % whole
