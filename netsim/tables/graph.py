"""Graph files: an edge list, or GraphML."""

import re
from collections.abc import Sequence
from pathlib import Path
from xml.etree import ElementTree

from netsim import limits
from netsim.tables import cells
from netsim.tables.dialect import SPACES, split
from netsim.tables.matching import match_nodes, unknown_node, whole_number
from netsim.tables.text import read_text
from netsim.tables.wording import fold, quoted, words
from station.errors import InputError

# An edge: where it stands in the file, and the labels of its ends.
_Edge = tuple[str, str, str]
_FIRST_WORDS = {"source", "src", "from", "start"}
_SECOND_WORDS = {"target", "dst", "dest", "destination", "to", "end"}
_PLAIN_HEADERS = [{"i", "j"}, {"u", "v"}, {"a", "b"}]


def read(path: Path, names: Sequence[str]) -> list[tuple[int, int]]:
    text = read_text(path, limits.MAX_GRAPH_BYTES)
    if text.lstrip().startswith("<"):
        edges, declared = _graphml(text, path, names)
    else:
        edges, declared = _edge_list(text, path, names), []
    if not edges:
        raise InputError(f"{path} has no edges. Write two nodes on each line, such as 'A,B'.")
    labels = [*declared, *(label for _, *ends in edges for label in ends)]
    index_of, _ = match_nodes(labels, names, str(path))
    pairs: dict[frozenset[int], tuple[int, int]] = {}
    for where, first, second in edges:
        for label in (first, second):
            if label not in index_of:
                raise unknown_node(where, label, names)
        pair = index_of[first], index_of[second]
        if pair[0] == pair[1]:
            raise InputError(f"{where}: {quoted(first)} is joined to itself. Remove that edge.")
        pairs.setdefault(frozenset(pair), pair)
    return list(pairs.values())


def _edge_list(text: str, path: Path, names: Sequence[str]) -> list[_Edge]:
    known = {fold(name) for name in names}
    lines = [
        (number, line)
        for number, line in enumerate(text.split("\n"), start=1)
        if line.strip(" \t,;") and not cells.is_comment(line) and not line.startswith("sep=")
    ]
    edges: list[_Edge] = []
    ends = (0, 1)
    for number, line in lines:
        # networkx writes an edge's attributes after it, in braces.
        line = re.sub(r"\s\{.*|\s#.*", "", line)
        line = re.sub(r"\s*(?:<?--?>|--)\s*|\s+-\s+", "\t", line)
        separator = next((mark for mark in "\t;,|" if mark in line.strip()), SPACES)
        # A weight after the ends may have a decimal comma.
        row = split(
            line,
            SPACES
            if re.fullmatch(r"[^,;]+ +\d+,\d+", line) and len(line.split()) == 3
            else separator,
        )
        if not edges and (named := _header_ends(row, known)):
            ends = named
            continue
        found = [row[end] for end in ends if end < len(row) and row[end]]
        names_a_node = any(fold(cell) in known or whole_number(cell) is not None for cell in found)
        if (
            not edges
            and not names_a_node
            and number != lines[-1][0]
            and _is_heading(row, lines, number)
        ):
            continue
        if len(found) < 2:
            raise InputError(
                f"{path}, line {number}: {quoted(line)} is no edge. Write two nodes, such as 'A,B'."
            )
        edges.append((f"{path}, line {number}", found[0], found[1]))
    if len(edges) == len(names) > 2 and all({a, b} <= {"0", "1"} for _, a, b in edges):
        raise InputError(f"{path} looks like a matrix. Write one edge on each line, such as '0,1'.")
    return edges


def _header_ends(row: list[str], known: set[str]) -> tuple[int, int] | None:
    """The columns of an edge's ends, if this row names them."""
    if any(fold(cell) in known for cell in row):
        return None
    first, second = (
        next((index for index, cell in enumerate(row) if wanted & set(words(cell))), None)
        for wanted in (_FIRST_WORDS, _SECOND_WORDS)
    )
    return None if first is None or second is None or first == second else (first, second)


def _is_heading(row: list[str], lines: list[tuple[int, str]], number: int) -> bool:
    """Whether a row that names no node is a title or header, and not an edge between strangers."""
    filled = [cell for cell in row if cell]
    if len(filled) != 2 or {fold(cell) for cell in filled} in _PLAIN_HEADERS:
        return True
    below = {word for n, line in lines[:1000] if n > number for word in re.split(r"[\s,;|]+", line)}
    return below.isdisjoint(filled)


def _graphml(text: str, path: Path, names: Sequence[str]) -> tuple[list[_Edge], list[str]]:
    if "<!ENTITY" in text:
        raise InputError(f"{path} defines XML entities, which GraphML does not need. Remove them.")
    try:
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", text))
    except ElementTree.ParseError as error:
        raise InputError(f"{path} is not valid GraphML: {error}.") from None
    nodes = root.findall(".//{*}node")
    ids = [node.get("id", "").strip() for node in nodes]
    label_of = {key: key for key in ids}
    known = {fold(name) for name in names}
    # Editors number nodes n0, n1, ... and keep the user's name as a label.
    label_keys = {
        key.get("id")
        for key in root.findall(".//{*}key")
        if fold(key.get("attr.name", "")) in ("name", "label") or key.get("yfiles.type")
    }
    shown = [
        next(
            filter(
                None, ("".join(d.itertext()).strip() for d in node if d.get("key") in label_keys)
            ),
            "",
        )
        for node in nodes
    ]
    if all(shown) and sum(fold(s) in known for s in shown) >= max(
        sum(fold(i) in known for i in ids), 1
    ):
        label_of = dict(zip(ids, shown, strict=True))
    elif known.isdisjoint(map(fold, ids)) and all(re.fullmatch("n[0-9]+", key) for key in ids):
        numbered = all(whole_number(label) is not None for label in shown)
        label_of = dict(zip(ids, shown if numbered else [key[1:] for key in ids], strict=True))
    edges = []
    for number, edge in enumerate(root.findall(".//{*}edge"), start=1):
        first, second = (edge.get(end, "").strip() for end in ("source", "target"))
        edges.append(
            (f"{path}, edge {number}", label_of.get(first, first), label_of.get(second, second))
        )
    return edges, list(label_of.values())
