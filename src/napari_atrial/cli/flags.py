"""A flag for each step's method, and one for each option of its methods, all from the catalog."""

from __future__ import annotations

import argparse
from collections.abc import Mapping
from typing import Any

from ..model import Option, ParameterError
from ..pipeline.catalog import STEPS
from ..pipeline.settings import Settings
from ..pipeline.steps.base import Step


def add_method_flags(parser: argparse.ArgumentParser) -> None:
    """Add --STEP METHOD and --STEP-OPTION VALUE."""
    for step in STEPS.values():
        group = parser.add_argument_group(step.title)
        names = [method.name for method in step.methods]
        described = "; ".join(f"{method.name}: {method.title}" for method in step.methods)
        text = f"{described} (default: {names[0]})"
        group.add_argument(f"--{step.name}", choices=names, metavar="METHOD", help=text)
        for name, by_method in _options(step).items():
            flag, kind = _flag(step.name, name), _kind(next(iter(by_method.values())))
            group.add_argument(flag, dest=f"{step.name}.{name}", help=_help(by_method), **kind)


def add_option_flags(parser: argparse.ArgumentParser, options: Mapping[str, Option]) -> None:
    """Add --OPTION VALUE for each option of one function."""
    for name, option in options.items():
        parser.add_argument(_flag(name), help=_described(option), **_kind(option))


def given_options(options: Mapping[str, Option], given: argparse.Namespace) -> dict[str, Any]:
    """The values of those flags of `add_option_flags` that were passed."""
    texts = {name: text for name in options if (text := getattr(given, name)) is not None}
    return {name: _value(options[name], text, _flag(name)) for name, text in texts.items()}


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
                    f"{_flag(step.name, name)} is not an option of {method.name}: "
                    f"add --{step.name} {' or '.join(by_method)}."
                )
            options[name] = _value(by_method[method.name], text, _flag(step.name, name))
        settings = settings.using(step.name, method.name, **options)
    return settings


def _options(step: Step) -> dict[str, dict[str, Option]]:
    """The step's options by name, each as the methods that have it define it."""
    options: dict[str, dict[str, Option]] = {}
    for method in step.methods:
        for name, option in method.options.items():
            options.setdefault(name, {})[method.name] = option
    return options


def _flag(*words: str) -> str:
    return "--" + "-".join(words).replace("_", "-")


def _kind(option: Option) -> dict[str, Any]:
    if option.type is bool:
        return {"action": argparse.BooleanOptionalAction}
    return {"metavar": "CHOICE" if option.choices else "N" if option.type is int else "X"}


def _help(by_method: dict[str, Option]) -> str:
    methods_by_text: dict[str, list[str]] = {}
    for method, option in by_method.items():
        methods_by_text.setdefault(_described(option), []).append(method)
    return " ".join(f"[{', '.join(names)}] {text}" for text, names in methods_by_text.items())


def _described(option: Option) -> str:
    allowed = "" if option.type is bool else f"{option.allowed}; "
    off = f"{option.parameter.low:g}: {option.parameter.off}; " if option.parameter.off else ""
    text = f"{option.parameter.help.rstrip('.')} ({allowed}{off}default: {option.default})."
    return text.replace("%", "%%")


def _value(option: Option, text: str | bool, flag: str) -> Any:
    try:
        return option.checked(text if option.type in (str, bool) else float(text))
    except ValueError:
        raise ParameterError(f"{flag} must be {option.allowed}, not {text}.") from None
