"""The public interface of whichever plcflow is imported. As a script, it prints it as interface.json holds it."""

import importlib
import inspect
import json

import pydantic
import typer

import plcflow
from plcflow.cli import app
from plcflow.core.parameters import accepted_by
from plcflow.spec import models, plots

POSITIONAL = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)
HOOKS = set(vars(plcflow.Block))


def shown(default):
    return repr(default) if " at 0x" not in repr(default) else "..."


def arguments(function):
    """`order` holds what may be given by position, `required` what must be given, and `defaults` the rest."""
    try:
        given = inspect.signature(getattr(function, "py_func", function)).parameters.values()
    except (TypeError, ValueError):
        return {}
    named = [each for each in given if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD) and each.name[0] != "_"]
    return {
        "order": [each.name for each in named if each.kind in POSITIONAL],
        "required": [each.name for each in named if each.default is each.empty],
        "defaults": {each.name: shown(each.default) for each in named if each.default is not each.empty},
    }


def fields(model):
    declared = {info.alias or name: info for name, info in model.model_fields.items()}
    return {
        "required": [name for name, info in declared.items() if info.is_required()],
        "defaults": {name: shown(info.default) for name, info in declared.items() if not info.is_required()},
        "choices": [f"{name}={choice}" for name, each in accepted_by(model).items() for choice in each.choices],
    }


def members(name, cls):
    """A library block's hooks are the framework's to call, so only the base class lists them."""
    is_library_block = issubclass(cls, plcflow.Block) and cls is not plcflow.Block
    own = {key for base in cls.__mro__ if base.__module__.startswith("plcflow") for key in vars(base)}
    for key in sorted(own - (HOOKS if is_library_block else set()) - set(dir(pydantic.BaseModel))):
        if not key.startswith("_"):
            value = inspect.getattr_static(cls, key)
            yield f"{name}.{key}", arguments(getattr(cls, key)) if callable(getattr(value, "__func__", value)) else {}


def interface():
    found = {}
    for module in map(importlib.import_module, ("plcflow", "plcflow.blocks", "plcflow.simd", "plcflow.testing")):
        for key in module.__all__:
            name, value = f"{module.__name__}.{key}", getattr(module, key)
            is_block = inspect.isclass(value) and issubclass(value, plcflow.Block)
            is_plain = inspect.isclass(value) or inspect.isfunction(getattr(value, "py_func", value))
            found[name] = fields(value) if is_block else arguments(value) if is_plain else {}
            if is_block:
                found |= {f"{name} {side}": {"order": list(getattr(value, side))} for side in ("inputs", "outputs")}
            if inspect.isclass(value):
                found |= members(name, value)
    for name, command in typer.main.get_command(app).commands.items():
        found[f"plcflow {name}"] = {"choices": [flag for option in command.params for flag in option.opts]}
    sections = (
        models.Document,
        models.Stop,
        models.LoopEntry,
        models.Range,
        models.BlockEntry,
        plots.Plot,
        plots.Curve,
    )
    found |= {f"YAML {model.__name__}": fields(model) for model in sections}
    return {name: {key: value for key, value in entry.items() if value} for name, entry in found.items()}


if __name__ == "__main__":
    print("{\n" + ",\n".join(f"{json.dumps(name)}: {json.dumps(each)}" for name, each in interface().items()) + "\n}")
