"""What the project promises of itself: its layering, its public names, its manifest, its examples."""

import ast
import graphlib
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

from napari_atrial import __version__
from napari_atrial.pipeline.catalog import STEPS

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "src" / "napari_atrial"
LAYERS = (
    "cli",
    "gui",
    "batch",
    "report",
    "storage",
    "study",
    "pipeline",
    "checks",
    "measures",
    "conduction",
    "rhythm",
    "waves",
    "cancellation",
    "spectral",
    "network",
    "beats",
    "simulation metrics",
    "filters",
    "dsp gaps limbs loops",
    "compiler",
    "io",
    "model",
)
DEPTH = {name: depth for depth, names in enumerate(LAYERS) for name in names.split()}
GUI_LIBRARIES = {"napari", "magicgui", "qtpy", "pyqtgraph", "superqt", "PyQt6", "PySide6"}


def imports(path):
    """The dotted name of all that a module imports, inside functions too, but not for annotations alone."""
    package = path.relative_to(PACKAGE.parent).parts[:-1]
    tree = ast.parse(path.read_text(encoding="utf-8"))
    tree.body = [
        n for n in tree.body if not (isinstance(n, ast.If) and ast.unparse(n.test) == "TYPE_CHECKING")
    ]
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) - node.level + 1] if node.level else ()
            module = node.module.split(".") if node.module else []
            yield from ([*base, *module, alias.name] for alias in node.names)


def code_of(page):
    return "\n".join(re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL))


def test_imports_point_down_and_only_the_gui_knows_qt():
    faults = set()
    for path in set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"}:
        part = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for top, *rest in imports(path):
            sideways_or_up = top == "napari_atrial" and rest[0] != part and DEPTH[rest[0]] <= DEPTH[part]
            if sideways_or_up or (top in GUI_LIBRARIES and part != "gui"):
                faults.add(f"{path.relative_to(PACKAGE)} imports {'.'.join([top, *rest[:1]])}")
    assert not faults


def test_no_modules_import_each_other_in_a_circle():
    modules = {
        ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): path
        for path in PACKAGE.rglob("*.py")
    }

    def module_of(name):
        return whole if (whole := ".".join(name)) in modules else ".".join(name[:-1])

    needs = {module: set(map(module_of, imports(path))) - {module} for module, path in modules.items()}
    assert "napari_atrial.pipeline.api" in needs["napari_atrial.cli.view"]  # inside a function
    graphlib.TopologicalSorter(needs).prepare()


@pytest.mark.parametrize("module", ["run", "chunk", "edits"])
def test_the_engine_names_no_step(module):
    tree = ast.parse((PACKAGE / "pipeline" / f"{module}.py").read_text(encoding="utf-8"))
    assert not {node.value for node in ast.walk(tree) if isinstance(node, ast.Constant)} & set(STEPS)


@pytest.mark.parametrize(
    ("code", "absent"),
    [
        ("import napari_atrial", "numpy qtpy napari neurokit2"),
        ("import napari_atrial as na; na.analyze(na.simulate(leads=1).ecg)", "qtpy napari"),
        (
            "from napari_atrial.gui.plugin.reader import get_reader; get_reader('x.csv')",
            "qtpy numba neurokit2",
        ),
    ],
)
def test_nothing_heavy_is_loaded_before_it_is_needed(code, absent):
    check = f"{code}; import sys; print(*sorted(set({absent.split()}) & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", check], text=True).strip() == ""


def test_the_manifest_is_up_to_date():
    expected = runpy.run_path(str(ROOT / "scripts" / "manifest.py"))["text"]()
    assert (ROOT / "napari.yaml").read_text(encoding="utf-8") == expected, "run scripts/regenerate"


def test_the_public_interface_is_the_one_that_is_promised():
    script = runpy.run_path(str(ROOT / "scripts" / "interface.py"))
    present, promised = set(script["public_interface"]()), script["promised"]()
    assert not promised - present, "users' programs rely on these"
    assert not present - promised, "make these private, or run scripts/regenerate to promise them"


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("analyze", r"rhythm +fibrillation"),
        ("compare_methods", r"residue\nbayes +0\.9"),
        ("hidden_waves", r"one mark: found (\d+) of \1, and 0 false"),
        ("cohort", r"4-flutter +flutter"),
    ],
)
def test_example(name, expected, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [name])
    runpy.run_path(str(ROOT / "examples" / f"{name}.py"), run_name="__main__")
    assert re.search(expected, capsys.readouterr().out)


@pytest.mark.filterwarnings("ignore::napari_atrial.AtrialWarning")  # flutter rightly comes with a doubt
@pytest.mark.parametrize("name", ["f-waves", "conduction", "holter", "p-waves", "readers"])
def test_a_tutorial_prints_what_it_shows(name, tmp_path, monkeypatch):
    def parts(text):
        """The words, and the numbers, which may differ a little from one machine to the next."""
        split = re.split(r"(\d+\.?\d*)", text)
        return " ".join(split[::2]).split(), [float(number) for number in split[1::2]]

    monkeypatch.chdir(tmp_path)
    follow = runpy.run_path(str(ROOT / "scripts" / "tutorials.py"))["follow"]
    outputs = list(follow(ROOT / "docs" / "tutorials" / f"{name}.md"))
    assert outputs
    for printed, shown in outputs:
        words, numbers = parts(shown)
        assert parts(printed) == (words, pytest.approx(numbers, rel=0.03)), "run scripts/tutorials.py"


@pytest.mark.filterwarnings("ignore::napari_atrial.AtrialWarning")
def test_the_python_pages_code_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(code_of(ROOT / "docs" / "python.md"), names)
    assert len(names["analysis"].beats) == len(names["beats"]) - 1


def test_the_readmes_code_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(code_of(ROOT / "README.md"), names)
    assert names["analysis"].summary["rhythm"] == "fibrillation"


def test_links_in_the_manual_lead_somewhere():
    pages, broken = [*ROOT.glob("*.md"), *(ROOT / "docs").rglob("*.md")], []
    for page in pages:
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
            target = page.parent / file if file else page
            headings = (
                re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
                if anchor and target.is_file()
                else []
            )
            slugs = [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
            if not target.exists() or (anchor and anchor not in slugs):
                broken.append(f"{page.name}: {file}#{anchor}")
    assert not broken


def test_the_citation_names_this_version():
    assert f"\nversion: {__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
