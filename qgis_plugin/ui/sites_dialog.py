"""The Sites step: what the toolkit understood of a portfolio, with a way to correct each part."""

from __future__ import annotations

import re
from functools import partial
from pathlib import Path

from qgis.gui import QgsCollapsibleGroupBoxBasic, QgsMessageBar
from qgis.PyQt.QtWidgets import QDialog, QDialogButtonBox, QGridLayout, QLabel, QLayout, QVBoxLayout, QWidget

from ..child import reading
from ..child.reading import Corrections, Understood
from ..language import number, tr
from . import destination
from .geocode_box import GeocodeBox, account
from .jobs import JobBar
from .messages import Messages
from .sites_field import SitesField
from .widgets import Choice, note

_TERMS = ("deductible", "limit", "share")
_SYSTEMS = {
    "EPSG:4326": "WGS 84",
    "EPSG:2154": "Lambert-93",
    "EPSG:27572": "Lambert II étendu",
    "EPSG:3857": "Web Mercator",
}
_RARE = ("--roles", "--decimal", "--encoding", "--delimiter")


def _titles() -> dict[str, str]:
    """By the option that a field sets, or by its role in `--roles`."""
    return {
        "--sheet": tr("Sheet or layer"),
        "--header-row": tr("Header row"),
        "--x": tr("Longitude or X"),
        "--y": tr("Latitude or Y"),
        "--crs": tr("Coordinate system"),
        "--value": tr("Sum insured"),
        "--unit": tr("Unit"),
        "deductible": tr("Deductible"),
        "limit": tr("Limit"),
        "share": tr("Our share"),
        "--roles": tr("Other columns"),
        "--decimal": tr("Decimal mark"),
        "--encoding": tr("Encoding"),
        "--delimiter": tr("Delimiter"),
    }


class SitesDialog(QDialog):
    """Accepting it confirms the corrections in `sites`."""

    def __init__(self, parent: QWidget, sites: SitesField, store: str, action: str) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Sites"))
        self._sites, self._table = sites, sites.table()
        self._read_with: Corrections | None = None  # what the window now describes
        self._usable = False
        self.message_bar = QgsMessageBar()
        self._messages = messages = Messages(self.message_bar)
        self.jobs = JobBar(messages, quiet=True)
        self.heading, self.remarks = note(style="font-weight: bold"), note()
        self.problem = note(style="color: #b3261e; font-weight: bold")
        self.placed = note()
        self.fields = {
            key: Choice(editable=key not in ("--sheet", "--x", "--y", *_TERMS)) for key in _titles()
        }
        self._labels = {key: QLabel(title) for key, title in _titles().items()}
        self._examples = {key: note(style="color: #6e7781") for key in self.fields}
        self.geocoder = GeocodeBox(store)
        self._buttons = QDialogButtonBox()
        self._buttons.addButton(tr("Cancel"), QDialogButtonBox.ButtonRole.RejectRole).setAutoDefault(False)
        self.accept_button = self._buttons.addButton(action, QDialogButtonBox.ButtonRole.AcceptRole)
        self._lay_out()
        self._fill(sites.corrections() or {})
        for field in self.fields.values():
            messages.connect(field.changed, self.read)
        messages.connect(self.geocoder.button.clicked, self._geocode)
        messages.connect(self._buttons.accepted, self._confirm)
        self._buttons.rejected.connect(self.reject)
        self.rejected.connect(self.jobs.cancel)
        self.jobs.busyChanged.connect(self._enable)
        self.read()

    def corrections(self) -> Corrections:
        chosen = {key: field.value() for key, field in self.fields.items()}
        pairs = [f"{role}={name}" for role in _TERMS if (name := chosen.pop(role)) is not None]
        chosen["--roles"] = "; ".join(filter(None, [*pairs, chosen["--roles"]]))
        return {flag: value for flag, value in chosen.items() if value}

    def read(self) -> None:
        corrections = self.corrections()
        if corrections == self._read_with or self.jobs.busy:
            return
        self._usable = False
        self.message_bar.clearWidgets()
        work = partial(reading.understand, self._table, corrections)
        self.jobs.start(tr("Reading the sites"), work, partial(self._show, corrections))

    def _confirm(self) -> None:
        if self.corrections() != self._read_with:  # typed, and not read yet
            self.read()
        elif self._usable:
            self._sites.confirm(self.corrections())
            self.accept()

    def _fill(self, corrections: Corrections) -> None:
        pairs = [pair.strip().partition("=") for pair in corrections.get("--roles", "").split(";")]
        chosen = {**corrections, **{role: name for role, _, name in pairs if role in _TERMS}}
        chosen["--roles"] = "; ".join("".join(pair) for pair in pairs if pair[0] and pair[0] not in _TERMS)
        for key, field in self.fields.items():
            field.set_value(chosen.get(key) if key in _TERMS else chosen.get(key) or None)

    def _show(self, corrections: Corrections, found: Understood) -> None:
        self._read_with, self._usable = corrections, not found["problem"]
        unplaced = bool(found["columns"]) and not found["position"] and "--x" not in corrections
        rows = tr("{0}: {1} rows", self._table.name, number(found["rows"]))
        self.heading.setText(rows if found["columns"] else self._table.name)
        if unplaced and found["addresses"] and "--crs" not in found["problem"]:
            self.problem.setText(
                tr("No coordinates were found. Choose their columns, or geocode the addresses.")
            )
        else:
            self.problem.setText(self._in_our_words(found["problem"] or ""))
        self.remarks.setText("\n".join(self._in_our_words(line) for line in _remarks(found)))
        self._offer(found)
        self.geocoder.setVisible(unplaced)
        self.geocoder.offer(found["columns"], found["addresses"])
        for label in (self.problem, self.remarks):
            label.setVisible(bool(label.text()))
        self._enable()

    def _offer(self, found: Understood) -> None:
        columns = {name: name for name in found["columns"]}
        systems = {code: f"{name} ({code})" for code, name in _SYSTEMS.items()}
        x, y = [*found["position"], "", ""][:2]
        crs = found["crs"] or ""
        roles = "; ".join(
            f"{role}={name}" for role, name in (found["roles"] | found["terms"]).items() if role not in _TERMS
        )
        offers: dict[str, tuple[str | None, dict[str, str]]] = {
            "--sheet": (found["sheet"], {name: name for name in found["sheets"]}),
            "--header-row": (found["header_row"], {str(row): str(row) for row in range(1, 11)}),
            "--x": (x, columns),
            "--y": (y, columns),
            "--crs": (systems.get(crs, crs[:40]), systems),
            "--value": (" + ".join(found["added"]), columns),
            "--unit": (
                ", ".join(dict.fromkeys(found["added"].values())),
                {"EUR": "€", "kEUR": "k€", "MEUR": "M€"},
            ),
            **{role: (found["terms"].get(role), {"": tr("no such column"), **columns}) for role in _TERMS},
            "--roles": (roles, {}),
            "--decimal": (None, {",": ",", ".": "."}),
            "--encoding": (None, {name: name for name in ("utf-8", "cp1252")}),
            "--delimiter": (None, {";": ";", ",": ",", "tab": "tab"}),
        }
        for key, (detected, choices) in offers.items():
            field = self.fields[key]
            field.offer(tr("automatic") if key in _RARE[1:] else detected or tr("none found"), choices)
            names = list(found["added"]) if key == "--value" else [field.value() or detected]
            rows = zip(*(found["examples"].get(name, []) for name in names if key != "--sheet"))
            self._examples[key].setText(" · ".join(" + ".join(row) for row in rows))
        needed = {
            "--sheet": len(found["sheets"]) > 1,
            "--header-row": found["header_row"] or not found["columns"],
        }
        for key, shown in needed.items():
            for widget in (self._labels[key], self.fields[key], self._examples[key]):
                widget.setVisible(bool(shown or self.fields[key].value()))
        self.fields["--roles"].setToolTip(roles)
        if any(key in (found["problem"] or "") for key in _RARE):
            self._more.setCollapsed(False)

    def _in_our_words(self, message: str) -> str:
        """The toolkit's cures name its options; here they are fields."""
        titles = _titles()
        return re.sub(
            r"--[a-z-]+", lambda flag: tr("“{0}”", titles[flag[0]]) if flag[0] in titles else flag[0], message
        )

    def _geocode(self) -> None:
        corrections = self.corrections()
        options = [*reading.as_options(corrections), *self.geocoder.options()]
        output = destination.for_result(self, f"{self._table.name}_geocoded")
        self._table.refuse_overwrite(output)
        work = partial(reading.geocode, self._table, options, output)
        self.jobs.start(tr("Geocoding"), work, partial(self._take_geocoded, output, corrections))

    def _take_geocoded(self, file: Path, corrections: Corrections, counts: dict[str, int]) -> None:
        self._sites.set_file(file, self._table.name)
        self._table, self._read_with = self._sites.table(), None
        self.placed.setText(account(counts))
        self.placed.show()
        self._fill(
            {flag: value for flag, value in reading.for_output(corrections).items() if flag != "--crs"}
        )
        self.read()

    def _enable(self) -> None:
        idle = not self.jobs.busy
        self.geocoder.setEnabled(idle)
        for widget in self.fields.values():
            widget.setEnabled(idle)
        self.accept_button.setEnabled(idle and self._usable)

    def _lay_out(self) -> None:
        self._more, main = QgsCollapsibleGroupBoxBasic(tr("More")), QWidget()
        grids = {False: QGridLayout(main), True: QGridLayout(self._more)}
        for key, field in self.fields.items():
            grid, line = grids[key in _RARE], grids[key in _RARE].rowCount()
            for place, (widget, width) in enumerate(
                ((self._labels[key], 160), (field, 260), (self._examples[key], 220))
            ):
                widget.setFixedWidth(width)
                grid.addWidget(widget, line, place)
        self.fields["--value"].setToolTip(tr("To add up several columns, type A + B."))
        self._more.setFlat(True)
        self._more.setCollapsed(True)
        column = QVBoxLayout(self)
        column.setSizeConstraint(QLayout.SizeConstraint.SetFixedSize)
        parts = (self.message_bar, self.heading, self.placed, self.problem, main, self._more, self.remarks)
        for widget in (*parts, self.geocoder, self.jobs, self._buttons):
            column.addWidget(widget)
        for widget in (self.placed, self.problem, self.remarks, self.geocoder):
            widget.hide()


def _remarks(found: Understood) -> list[str]:
    remarks = []
    if found["valued_from"]:
        remarks.append(
            tr("Homes without a building value are valued from: {0}.", ", ".join(found["valued_from"]))
        )
    elif not found["added"] and not found["problem"]:
        remarks.append(tr("Without a sum insured, the sites get scores but no annual loss."))
    if found["not_added"]:
        remarks.append(tr("Likely amounts that were not added: {0}.", ", ".join(found["not_added"])))
    return [f"⚠ {remark}" for remark in (*remarks, *found["warnings"])]
