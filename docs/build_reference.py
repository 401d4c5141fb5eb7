"""Writes reference.md from the docstrings. A test checks that the page is current."""

import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

import resolvent

_OPERATORS = [
    f"__{k}__" for k in ("call", "getitem", "bool", "add", "sub", "mul", "truediv", "matmul", "neg")
]


def public_objects(module: ModuleType = resolvent, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield the name and value of every public function and class."""
    for name in module.__all__:
        value = getattr(module, name)
        if isinstance(value, ModuleType):
            yield from public_objects(value, f"{name}.")
        else:
            yield prefix + name, value


def members(cls: type, *, operators: bool = False) -> Iterator[tuple[str, Any]]:
    """Yield the public methods and properties that this library defines for a class."""
    ours = {
        k for base in cls.__mro__ if base.__module__.startswith("resolvent") for k in vars(base)
    }
    for name in sorted(ours - set(getattr(cls, "_fields", ()))):
        if not name.startswith("_") or (operators and name in _OPERATORS):
            yield name, getattr(cls, name)


def call_form(name: str, value: Any) -> str:
    """Return the name with its parameters and their defaults, if users call it."""
    if inspect.isclass(value) and (
        "__init__" not in vars(value) or issubclass(value, BaseException)
    ):
        return name
    if not callable(value):
        return name
    parameters = inspect.signature(value).parameters.values()
    bare = [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]
    return f"{name}{inspect.Signature(bare)}"


def _entry(name: str, value: Any) -> Iterator[str]:
    summary, _, details = (inspect.getdoc(value) or "").partition("\n\n")
    yield f"### {name}\n\n`{call_form(name, value)}`\n\n{summary}\n"
    if details:
        yield f"```text\n{details}\n```\n"
    if inspect.isclass(value):
        for member, attribute in members(value):
            text = re.sub(r"\s+", " ", (inspect.getdoc(attribute) or "").partition("\n\n")[0])
            yield f"- `.{call_form(member, attribute)}`: {text}".rstrip(": ") + "\n"


def reference() -> str:
    """Return the page."""
    areas: dict[str, list[tuple[str, Any]]] = {}
    for name, value in public_objects():
        areas.setdefault(value.__module__.split(".")[1].strip("_"), []).append((name, value))
    parts = [
        "# Reference\n",
        "Only the names on this page are public: all others may change in any release.\n"
        "`python docs/build_reference.py` writes it from the docstrings.\n",
    ]
    index = [
        f"| {area} | " + ", ".join(f"[{k}](#{k.replace('.', '').lower()})" for k, _ in items) + " |"
        for area, items in sorted(areas.items())
    ]
    parts.append("\n".join(["| area | names |", "|---|---|", *index, ""]))
    for area, items in sorted(areas.items()):
        parts.append(f"## Area: {area}\n")
        parts.extend(part for item in items for part in _entry(*item))
    return "\n".join(parts)


if __name__ == "__main__":
    Path(__file__).with_name("reference.md").write_text(reference(), encoding="utf-8")
