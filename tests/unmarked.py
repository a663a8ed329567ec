"""Find the English in the source that would reach a French user as it is."""

import ast
import re

# Two words in a row, or a word beside a field.
PROSE = re.compile(r"(?<![\w./-])[A-Za-z][a-z]+[,.:;]? +[\w{'`(-]|(?:^|[\w}',.:;)]) +\(?[a-z]{2,}\b(?![_=(])")
# XML, SQL, a regular expression or a command to type.
CODE = re.compile(r'^<|</|/>|="|^">|^SELECT |\(\?i\)|\\b|[\w\]]\|\w|^\[out:|^\s*gistools [a-z{]| -o \{')
# These show their arguments, even a single word.
SHOWN = re.compile(r"(InputError|log\.(info|warning)|progress\.report|echo|say|set_title|set_[xy]label)$")


def unmarked(source):
    """The line and the text of each, with {} for a field."""
    return list(_walk(ast.parse(source), None))


def _walk(node, parent):
    called = ast.unparse(node.func) if isinstance(node, ast.Call) else ""
    if called.startswith("re.") or isinstance(node, ast.Assert):
        return
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
        return  # a docstring
    children = list(ast.iter_child_nodes(node))
    if called in ("tr", "noted") and isinstance(node.args[0], ast.Constant):
        children.remove(node.args[0])
    elif isinstance(node, ast.JoinedStr) or isinstance(getattr(node, "value", None), str):
        parts = node.values if isinstance(node, ast.JoinedStr) else [node]
        text = "".join(part.value if isinstance(part, ast.Constant) else "{}" for part in parts)
        shown = isinstance(parent, ast.Call) and SHOWN.search(ast.unparse(parent.func))
        if (PROSE.search(text) and not CODE.search(text)) or (shown and re.match("[A-Z][a-z]{2}", text)):
            yield node.lineno, text
        children = [part.value for part in parts if isinstance(part, ast.FormattedValue)]
    for child in children:
        yield from _walk(child, node)
