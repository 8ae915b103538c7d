"""Describe the public interface as plain data. `python -m tests.interface` prints it as JSON."""

import dataclasses
import inspect
import json
from typing import Literal, get_args, get_origin

import typer
from pydantic import BaseModel

import elasticities as el
from elasticities.cli.app import app
from elasticities.models.incidence.spec import Spec as IncidenceSpec
from elasticities.models.two_country.spec import EquilibriumSpec
from elasticities.runs.spec import Spec

SPECS = {"run": Spec, "equilibrium": EquilibriumSpec, "incidence": IncidenceSpec}
REQUIRED = "required"


def described():
    """Return {a thing that programs may use: what must stay true of it}."""
    return dict(
        sorted(
            [
                *names(),
                *commands(),
                *(key for name, model in SPECS.items() for key in keys(model, f"spec {name}: ")),
            ]
        )
    )


def names():
    for name in el.__all__:
        thing = getattr(el, name)
        yield f"python {name}", "class" if inspect.isclass(thing) else "function"
        if not inspect.isclass(thing):
            yield from arguments(thing, name)
        elif issubclass(thing, Exception):
            yield from ((f"python {name} is a {base.__name__}", "") for base in thing.__mro__[1:-2])
        else:
            yield from members(thing, name)


def members(kind, name):
    fields = [field.name for field in dataclasses.fields(kind)]
    for member in {*dir(kind), *fields}:
        if not member.startswith("_"):
            is_method = (
                member not in fields
                and inspect.isroutine(method := getattr(kind, member))
                and callable(method)
            )
            yield f"python {name}.{member}", "method" if is_method else "attribute"
            if is_method:
                yield from arguments(method, f"{name}.{member}")
    if kind is el.StoneGeary:  # The one class that users make themselves.
        yield from arguments(kind, name)


def arguments(function, name):
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        position = f"at {place}, " if each.kind is each.POSITIONAL_OR_KEYWORD else ""
        required = each.default is each.empty
        yield (
            f"python {name}({each.name})",
            position + (REQUIRED if required else shown(each.default)),
        )


def commands():
    root = typer.main.get_command(app)
    for name, command in {"": root, **root.commands}.items():
        yield f"command {name}", ""
        places = iter(range(len(command.params)))
        for each in command.params:
            is_option = each.param_type_name == "option"
            traits = {
                REQUIRED if each.required else shown(each.default): True,
                "repeatable": each.multiple or each.nargs == -1,
                "takes no value": is_option and each.is_flag,
            }
            for flag in each.opts if is_option else [f"argument {next(places)}"]:
                yield (
                    f"command {name} {flag}",
                    ", ".join(trait for trait, holds in traits.items() if holds),
                )


def keys(model, prefix):
    for name, field in model.model_fields.items():
        default = None if field.is_required() else field.get_default(call_default_factory=True)
        yield (
            prefix + name,
            REQUIRED
            if field.is_required()
            else "section"
            if isinstance(default, BaseModel)
            else shown(default),
        )
        for part in parts(field.annotation):
            if inspect.isclass(part) and issubclass(part, BaseModel):
                yield from keys(part, f"{prefix}{name}.")
            elif get_origin(part) is Literal:
                yield from ((f"{prefix}{name} may be {choice!r}", "") for choice in get_args(part))


def parts(annotation):
    yield annotation
    for argument in get_args(annotation):
        yield from parts(argument)


def shown(default):
    if isinstance(default, int | float) and not isinstance(default, bool):
        return f"default {default:g}"
    return f"default {default.as_posix() if hasattr(default, 'as_posix') else default!r}"


if __name__ == "__main__":
    print(json.dumps(described(), indent=0))
