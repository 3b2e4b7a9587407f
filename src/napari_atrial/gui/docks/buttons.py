"""The buttons that stand for a key, and those that pick up one of napari's tools."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from qtpy.QtCore import QObject
from qtpy.QtWidgets import QPushButton

from ..commands import COMMANDS
from ..parts import LIT, push_button
from ..state.lifetime import follow
from ..workspace import Workspace


def command_button(workspace: Workspace, name: str, text: str) -> QPushButton:
    command = COMMANDS[name]
    return push_button(text, f"{command.text} ({key_name(command.keys[0])})", lambda: command.run(workspace))


def key_name(key: str) -> str:
    return key.replace("Control-", "Ctrl+").replace("Shift-", "Shift+")


class ToolLights(QObject):
    """Lights the button of the tool in hand. Each button is given with napari's names for its tools."""

    def __init__(self, workspace: Workspace, buttons: Mapping[QPushButton, tuple[str, ...]]) -> None:
        owner: Any = next(iter(buttons))
        super().__init__(owner)
        self._workspace, self._buttons = workspace, buttons
        for button in buttons:
            button.setCheckable(True)
            button.setStyleSheet(LIT)
            button.clicked.connect(self._sync)
        follow(self._sync, workspace.tool_changed)

    def _sync(self, *_: object) -> None:
        for button, tools in self._buttons.items():
            button.setChecked(self._workspace.tool in tools)
