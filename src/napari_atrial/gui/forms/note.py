"""The one form for a tag, a comment, an exclusion, a caliper's name, an arrow or a text."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from qtpy.QtWidgets import QComboBox, QDoubleSpinBox, QInputDialog, QLineEdit

from ...model import ParameterError
from ...model.annotations import CALIPER_PRESETS, ON_A_LEAD, POINTS, TAGGED, Note
from ...pipeline.annotating import channels_of
from ...report.notes import length_text
from ..parts import text_label
from ..state import noting
from ..state.document import Document
from .dialog import FormDialog

TITLES = {
    "record": "Record",
    "episode": "Episode",
    "beat": "Beat",
    "wave": "Wave",
    "span": "Span",
    "excluded": "Excluded",
    "caliper": "Caliper",
    "arrow": "Arrow",
    "text": "Text",
    "reentry": "Re-entry",
}
_HINTS = {
    "record": "For a part of it, first select a mark or Shift+drag over a span.",
    "span": "A span with a name is measured by itself, as the record is.",
    "excluded": "It will count in no measure.",
    "caliper": "AH, HV, VA and CL (the cycle length) go into the summary.",
    "reentry": "On the ladder, each wave in it follows one beat and leads to the next.",
}
_CHANGE_TAGS = "Change the list…"


class NoteDialog(FormDialog):
    """It stays open, with the reason, until the note can be kept or is given up."""

    def __init__(self, document: Document, drafts: noting.Drafts) -> None:
        super().__init__("Note")
        self._document, self._drafts = document, drafts
        self.what, self.tag, self.name, self.lead = (QComboBox() for _ in range(4))
        for label in drafts:
            self.what.addItem(TITLES[label], label)
        self.name.setEditable(True)
        self.name.setCompleter(None)  # or "H" would become "HV"
        self.lead.addItems(channels_of(document.ecg))
        self.comment, self.hint = QLineEdit(), text_label()
        self.start, self.stop = QDoubleSpinBox(), QDoubleSpinBox()
        for box in (self.start, self.stop):
            box.setDecimals(3 if document.ecg.fs <= 1000 else 4)
            box.setRange(0, document.ecg.duration)
            box.setSingleStep(1 / document.ecg.fs)
            box.setSuffix(" s")
            box.valueChanged.connect(self._explain)
        self.setLayout(self.form)
        self.add_fields({"What": self.what, "Tag": self.tag, "Name": self.name, "Comment": self.comment})
        self.add_fields({"Lead": self.lead, "Start": self.start, "Stop": self.stop})
        self.form.addRow(self.hint)
        self.form.addRow(self.buttons)
        self.setMinimumWidth(380)
        self.what.currentIndexChanged.connect(self._fill)
        self.what.activated.connect(self._focus)
        self.tag.activated.connect(self._on_tag)
        self._fill()
        self._focus()

    @property
    def _chosen(self) -> list[Note]:
        return self._drafts[self.what.currentData()]

    def _fill(self, *_: object) -> None:
        note, fs = self._chosen[0], self._document.ecg.fs
        is_movable = len(self._chosen) == 1 and note.label not in ("record", "beat", "wave")
        shown = {
            self.tag: note.label in TAGGED,
            self.name: note.label in ("span", *ON_A_LEAD),
            self.lead: note.label in ON_A_LEAD and is_movable,
            self.start: is_movable,
            self.stop: is_movable and note.label not in POINTS,
        }
        for field, is_shown in shown.items():
            title: Any = self.form.labelForField(field)
            title.setVisible(is_shown)
            field.setVisible(is_shown)
        self._list_tags(note.tag)
        self.name.clear()
        self.name.addItems(CALIPER_PRESETS if note.label == "caliper" else ())
        self.name.setEditText(note.tag)
        self.comment.setText(note.comment)
        self.comment.setPlaceholderText("the reason" if note.label == "excluded" else "optional")
        self.lead.setCurrentText(note.lead)
        self.start.setValue(note.start / fs)
        self.stop.setValue(note.stop / fs)
        self._explain()
        self.adjustSize()

    def _focus(self, *_: object) -> None:
        (self.comment if self.name.isHidden() else self.name).setFocus()

    def _explain(self, *_: object) -> None:
        length = self.stop.value() - self.start.value()
        words = [f"{length_text(length)}."] if length > 0 and not self.stop.isHidden() else []
        words += [f"For all {len(self._chosen):,} that are selected."] * (len(self._chosen) > 1)
        self.hint.setText(" ".join([*words, _HINTS.get(self._chosen[0].label, "")]))

    def _list_tags(self, chosen: str) -> None:
        self.tag.clear()
        for name, key in ({"": "", chosen: ""} | dict(self._document.analysis.settings.tags)).items():
            self.tag.addItem(f"{name}  (key {key})" if key else name or "none", name)
        self.tag.addItem(_CHANGE_TAGS)
        self.tag.setCurrentIndex(self.tag.findData(chosen))

    def _on_tag(self, _: int) -> None:
        if self.tag.currentData() is None:
            settings = self._document.analysis.settings
            question = "One tag on each line. The first ten get the keys 1 to 9 and 0."
            text, is_given = QInputDialog.getMultiLineText(self, "Tags", question, "\n".join(settings.tags))
            names = [name for line in text.splitlines() if (name := line.strip())]
            if is_given and names != list(settings.tags):
                self._document.configure(replace(settings, tags=names))  # type: ignore[arg-type]
            self._list_tags(self._chosen[0].tag)

    def _edited(self, note: Note) -> Note:
        """A field that was left as it was leaves each of several notes its own."""
        first, fs = self._chosen[0], self._document.ecg.fs
        tag = self.name.currentText() if self.tag.isHidden() else self.tag.currentData() or ""
        given = {"tag": tag, "comment": self.comment.text()}
        note = note._replace(**{name: text for name, text in given.items() if text != getattr(first, name)})  # type: ignore[arg-type]
        if not self.start.isHidden():
            start = round(self.start.value() * fs)
            note = note._replace(
                start=start, stop=start if self.stop.isHidden() else round(self.stop.value() * fs)
            )
        return note if self.lead.isHidden() else note._replace(lead=self.lead.currentText())

    def accept(self) -> None:
        try:
            noting.keep(self._document, self._chosen, list(map(self._edited, self._chosen)))
        except ParameterError as error:
            self.hint.setText(f"⚠ {error}")
        else:
            super().accept()
