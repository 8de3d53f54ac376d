"""The public interface of the installed package, as plain data."""

import dataclasses
import importlib
import inspect

MODULES = ["lrgreedy", "lrgreedy.datasets", "lrgreedy.dask", "lrgreedy.sklearn"]
PROTOCOLS = {"__init__", "__iter__", "__len__", "__getitem__", "__matmul__", "__mul__"}


def parameters(function):
    """[name, kind, default or None] for each parameter."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def members(cls):
    """The fields, and what the package itself defines, with None for all that is no method."""
    fields = [f.name for f in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    found = dict.fromkeys(name for name in fields if not name.startswith("_"))
    for base in cls.__mro__:
        for name in vars(base) if base.__module__.startswith("lrgreedy") else ():
            if name in PROTOCOLS or not name.startswith("_"):
                member = getattr(cls, name, None)
                found[name] = parameters(member) if inspect.isfunction(member) else None
    if issubclass(cls, tuple):
        found["__new__"] = parameters(cls)
    return found


def names():
    found = {}
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            found[path] = parameters(value) if inspect.isfunction(value) else None
            if inspect.isclass(value):
                found.update({f"{path}.{key}": item for key, item in members(value).items()})
    return found


def commands():
    from lrgreedy._cli.commands import commands as group

    def described(parameter):
        default = parameter.default
        return {
            "required": parameter.required,
            "type": parameter.type.name,
            "default": default if isinstance(default, str | int | float) else None,
            "choices": list(getattr(parameter.type, "choices", [])),
        }

    def flags(command):
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        options = [p for p in command.params if p not in arguments]
        return {f"argument {i}": described(p) for i, p in enumerate(arguments)} | {
            flag: described(p) for p in options for flag in p.opts + p.secondary_opts
        }

    return {name: flags(command) for name, command in {"": group, **group.commands}.items()}


def breaks_of(released, present):
    """Why a call that suited the `released` parameters may not suit the `present` ones."""
    if released is None:
        return []
    if present is None:
        return ["is no longer a function"]
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(present)}
    found = []
    for place, (name, kind, default) in enumerate(released):
        if name not in now:
            found.append(f"lost {name}")
        elif kind != "KEYWORD_ONLY" and now[name][:2] != (place, kind):
            found.append(f"moved {name}")
        elif default is not None and now[name][2] != default:
            found.append(f"changed the default of {name}")
    known = {name for name, _, _ in released}
    return found + [
        f"requires {name}"
        for name, kind, default in present
        if name not in known and default is None and not kind.startswith("VAR")
    ]
