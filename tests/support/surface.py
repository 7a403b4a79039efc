"""What scripts can rely on: commands, flags, and public Python names with their arguments.

`python -m tests.support.surface` prints it for whichever release is on the path.
"""

import dataclasses
import inspect
import json

import typer

import loop_protocol
from loop_protocol.cli import app


def _plain(value):
    return value if value is None or isinstance(value, bool | int | float | str) else "..."


def _command(command):
    arguments = [p for p in command.params if p.param_type_name == "argument"]
    described = {f"argument {at}": p for at, p in enumerate(arguments, 1)}
    for option in command.params:
        described |= {f: option for f in (*option.opts, *option.secondary_opts) if f[0] == "-"}
    return {
        name: {
            "required": p.required,
            "takes": "nothing" if getattr(p, "is_flag", False) else "many" if p.multiple else "one",
            "default": None if p.required else _plain(p.default),
        }
        for name, p in described.items()
    }


def _function(function):
    return {
        p.name: {
            "required": p.default is p.empty and p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL),
            "position": at if p.kind is p.POSITIONAL_OR_KEYWORD else None,
            "default": None if p.default is p.empty else _plain(p.default),
        }
        for at, p in enumerate(inspect.signature(function).parameters.values())
    }


def _class(kind):
    fields = [f.name for f in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    own = {name for base in kind.__mro__ if "loop_" in base.__module__ for name in vars(base)}
    names = [n for n in own if n[0] != "_" or n in ("__fspath__", "__bool__", "_repr_html_")]
    bases = [base.__name__ for base in kind.__mro__[1:-1]]
    return {name: {} for name in sorted({*fields, *names, *(f"is a {base}" for base in bases)})}


def surface():
    root = typer.main.get_command(app)
    found = {"loop-protocol": _command(root)}
    found |= {f"loop-protocol {name}": _command(c) for name, c in root.commands.items()}
    for name in loop_protocol.__all__:
        value = getattr(loop_protocol, name)
        if not inspect.isclass(value):
            found[name] = _function(value)
            continue
        found[name] = _class(value)
        for member in found[name]:
            if member[0] != "_" and inspect.isfunction(method := getattr(value, member, None)):
                found[f"{name}.{member}"] = _function(method)
    return found


if __name__ == "__main__":
    lines = (
        f"{json.dumps(name)}: {{"
        + ",".join(f"\n  {json.dumps(part)}: {json.dumps(how)}" for part, how in parts.items())
        + "}"
        for name, parts in surface().items()
    )
    print("{", ",\n".join(lines), "}", sep="\n")
