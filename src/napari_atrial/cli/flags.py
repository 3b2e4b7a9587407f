"""A flag for each step's method, and one for each option of its methods, all from the catalog."""

from __future__ import annotations

import argparse
from typing import Any

from ..model import Option, ParameterError
from ..pipeline.catalog import STEPS, Step
from ..pipeline.settings import Settings


def add_method_flags(parser: argparse.ArgumentParser) -> None:
    """Add --STEP METHOD and --STEP-OPTION VALUE."""
    for step in STEPS.values():
        group = parser.add_argument_group(step.title)
        names = [method.name for method in step.methods]
        described = "; ".join(f"{method.name}: {method.title}" for method in step.methods)
        text = f"{described} (default: {names[0]})"
        group.add_argument(f"--{step.name}", choices=names, metavar="METHOD", help=text)
        for name, by_method in _options(step).items():
            first = next(iter(by_method.values()))
            is_switch = all(option.type is bool for option in by_method.values())
            value = "CHOICE" if first.choices else "N" if first.type is int else "X"
            kind: Any = {"action": argparse.BooleanOptionalAction} if is_switch else {"metavar": value}
            group.add_argument(_flag(step, name), dest=f"{step.name}.{name}", help=_help(by_method), **kind)


def with_flags(settings: Settings, given: argparse.Namespace) -> Settings:
    """The settings with what the flags change. A step's other options stay, unless its method changes."""
    for step in STEPS.values():
        choice = settings.choice(step.name)
        method = step.method(getattr(given, step.name) or choice.method)
        options = dict(choice.options) if method.name == choice.method else {}
        for name, by_method in _options(step).items():
            text = getattr(given, f"{step.name}.{name}")
            if text is None:
                continue
            if method.name not in by_method:
                raise ParameterError(
                    f"{_flag(step, name)} is not an option of {method.name}: "
                    f"add --{step.name} {' or '.join(by_method)}."
                )
            options[name] = _value(by_method[method.name], text, _flag(step, name))
        settings = settings.using(step.name, method.name, **options)
    return settings


def _options(step: Step) -> dict[str, dict[str, Option]]:
    """The step's options by name, each as the methods that have it define it."""
    options: dict[str, dict[str, Option]] = {}
    for method in step.methods:
        for name, option in method.options.items():
            options.setdefault(name, {})[method.name] = option
    return options


def _flag(step: Step, option: str) -> str:
    return f"--{step.name}-{option.replace('_', '-')}"


def _help(by_method: dict[str, Option]) -> str:
    methods_by_text: dict[str, list[str]] = {}
    for method, option in by_method.items():
        allowed = "" if option.type is bool else f"{option.allowed}; "
        off = f"{option.parameter.low:g}: {option.parameter.off}; " if option.parameter.off else ""
        text = f"{option.parameter.help.rstrip('.')} ({allowed}{off}default: {option.default})."
        methods_by_text.setdefault(text, []).append(method)
    return " ".join(f"[{', '.join(names)}] {text}" for text, names in methods_by_text.items()).replace(
        "%", "%%"
    )


def _value(option: Option, text: str | bool, flag: str) -> Any:
    try:
        if option.type is bool:
            return {"true": True, "false": False}[str(text).lower()]
        return option.checked(text if option.type is str else float(text))
    except (ValueError, KeyError):
        raise ParameterError(f"{flag} must be {option.allowed}, not {text}.") from None
