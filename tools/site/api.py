"""Write the entries of the API reference, from signatures and the comments beside them."""

import ast
import inspect
import re
import textwrap
from dataclasses import dataclass, is_dataclass
from functools import cached_property
from typing import Any

from fastcore.docments import docments
from IPython.display import Markdown

import rankpres as rp


@dataclass(frozen=True)
class Argument:
    """One parameter of a function, or one field of a class."""

    name: str
    annotation: str
    default: str  # empty if there is none
    meaning: str


def public_names() -> dict[str, Any]:
    """Everything that the reference must cover, under the name that a user types."""
    found: dict[str, Any] = {}
    for name in rp.__all__:
        value = getattr(rp, name)
        if inspect.ismodule(value):
            found |= {f"rp.{name}.{inner}": getattr(value, inner) for inner in value.__all__}
        else:
            found[f"rp.{name}"] = value
    return found | {f"rp.Result.{name}": method for name, method in methods(rp.Result).items()}


def methods(cls: Any) -> dict[str, Any]:
    """The public methods that a class defines."""
    return {k: v for k, v in vars(cls).items() if inspect.isfunction(v) and k[0] != "_"}


def _parsed(thing: Any) -> Any:
    return ast.parse(textwrap.dedent(inspect.getsource(inspect.unwrap(thing)))).body[0]


def _after_wrapped(thing: Any, name: str) -> str:
    """The comment that ends a parameter of several lines, which `docments` does not look for."""
    wrapped = rf"^( +){name}:.*\n(?:\1[ |)\]].*\n)*?\1[ |)\]].*  # (.*)"
    found = re.search(wrapped, inspect.getsource(inspect.unwrap(thing)), re.M)
    return found[2] if found else ""


def arguments(thing: Any) -> list[Argument]:
    """A function's parameters or a class's fields, each with the comment beside or above it."""
    if inspect.isclass(thing) and not is_dataclass(thing):
        return []
    meanings = docments(thing, args_kwargs=True)
    as_written = {  # an alias says more than the union that it stands for
        node.arg: ast.unparse(node.annotation)
        for node in ast.walk(getattr(_parsed(thing), "args", ast.Pass()))
        if isinstance(node, ast.arg) and node.annotation
    }
    return [
        Argument(
            "*" * (p.kind is p.VAR_POSITIONAL) + "**" * (p.kind is p.VAR_KEYWORD) + name,
            as_written.get(name, ""),
            "" if p.default is p.empty else repr(p.default).replace("'", '"'),
            " ".join((meanings[name] or _after_wrapped(thing, name)).split()),
        )
        for name, p in inspect.signature(thing).parameters.items()
        if name != "self" and not name.startswith("_")
    ]


def _prose(text: str) -> str:
    """A comment as Markdown: code stays code, and nothing else is taken for markup."""
    parts = re.split(r"(`[^`]*`)", re.sub(r'`[^`]*`|("[^"]*")', _as_code, text))
    parts[::2] = [re.sub(r"([\\$*<\[@^~])", r"\\\1", part) for part in parts[::2]]
    return "".join(parts)


def _as_code(found: re.Match[str]) -> str:
    return f"`{found[1]}`" if found[1] else found[0]


def _table(header: list[str], rows: list[list[str]], widths: list[int]) -> str:
    lines = [header, ["-" * width for width in widths], *rows]
    return "\n".join("| " + " | ".join(c.replace("|", "\\|") for c in row) + " |" for row in lines)


def _signature(thing: Any) -> str:
    kinds = {name: p.kind for name, p in inspect.signature(thing).parameters.items()}
    lines, named_only = [], False
    for argument in arguments(thing):
        if kinds.get(argument.name) is inspect.Parameter.KEYWORD_ONLY and not named_only:
            lines.append("*")
        named_only |= argument.name[0] == "*" or lines[-1:] == ["*"]
        default = f" = {argument.default}" if argument.default else ""
        lines.append(f"{argument.name}: {argument.annotation}{default}")
    returns = ast.unparse(_parsed(thing).returns)
    return f"{thing.__name__}(\n" + "".join(f"    {line},\n" for line in lines) + f") -> {returns}"


def _returned(function: Any) -> list[str]:
    """What can be asked of the object that a function returns, if it has no entry of its own."""
    cls = inspect.signature(function).return_annotation
    if cls is rp.Result or not getattr(cls, "__module__", "").startswith("rankpres."):
        return []
    rows = [[f"`{a.name}`", _prose(a.meaning)] for a in arguments(cls) if a.meaning]
    for name, member in vars(cls).items():
        if name[0] != "_" and isinstance(member, property | cached_property):
            rows.append([f"`{name}`", _prose(_summary(member))])
    for name, method in methods(cls).items():
        listed = arguments(method)
        call = ", ".join(a.name + f"={a.default}" * bool(a.default) for a in listed)
        each = "".join(f" `{a.name}`: {_prose(a.meaning)}." for a in listed if a.meaning)
        rows.append([f"`{name}({call})`", _prose(_summary(method)) + each])
    return [_table(["What it returns has", "Meaning"], rows, [3, 7])] if rows else []


def _summary(thing: Any) -> str:
    return " ".join((inspect.getdoc(thing) or "").split("\n\n")[0].split())


def entry(thing: Any) -> str:
    """A function or class as Markdown: what it is for, and every argument."""
    parts, listed = [_prose(inspect.getdoc(thing) or "")], arguments(thing)
    if inspect.isclass(thing) and listed:
        rows = [[f"`{a.name}`", _prose(a.meaning)] for a in listed]
        parts.append(_table(["Attribute", "Meaning"], rows, [3, 7]))
    elif listed:
        absent = {False: "required", True: ""}
        rows = [
            [f"`{a.name}`", f"`{a.default}`" if a.default else absent["*" in a.name]]
            for a in listed
        ]
        rows = [[*row, _prose(a.meaning)] for row, a in zip(rows, listed, strict=True)]
        parts.append(_table(["Argument", "Default", "Meaning"], rows, [2, 2, 6]))
        parts += _returned(thing)
        fold = '<details class="signature"><summary>Signature, with types</summary>'
        parts.append(f"{fold}\n\n```python\n{_signature(thing)}\n```\n\n</details>")
    return "\n\n".join(parts)


def describe(thing: Any) -> Markdown:
    """The entry, for a notebook to display."""
    return Markdown(entry(thing))
