"""The manual's examples run as written, and its links lead somewhere."""

import inspect
import re
import shlex
import shutil
from pathlib import Path

import pytest

import gistools
from scripts import write_columns_doc

ROOT = Path(__file__).parents[1]
PAGES = {page.name: page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}


def examples(page, language):
    return re.findall(rf"```{language}\n(.*?)```", PAGES[page].read_text(encoding="utf-8"), re.DOTALL)


def refuses_while_open(run, arguments, output):
    """Before the work: after it, the message would name a rescued result."""
    lock = output.with_name(f"~${output.name}")
    lock.touch()
    said = run(*arguments, code=2).output
    lock.unlink()
    assert f"delete {lock.name}" in said or f"supprimez {lock.name}" in said, arguments


@pytest.fixture
def inside_the_demo(demo, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(demo, tmp_path / "demo"))


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page, "sh")])
def test_commands_run(page, inside_the_demo, run):
    for line in "".join(examples(page, "sh")).replace("\\\n", "").splitlines():
        program, *arguments = shlex.split(line, comments=True)
        assert program == "gistools"
        absent = [Path(argument) for argument in arguments if not Path(argument).exists()]
        run(*arguments)
        for output in filter(Path.is_file, absent):
            refuses_while_open(run, arguments, output)
        if "-o" in arguments:
            assert Path(arguments[arguments.index("-o") + 1]).stat().st_size


def test_the_python_page_runs_and_lists_the_api(inside_the_demo, capsys):
    exec("".join(examples("python.md", "python")), {})
    assert "very high" in capsys.readouterr().out
    text = PAGES["python.md"].read_text(encoding="utf-8")
    assert [name for name in gistools.__all__ if not re.search(rf"`(gistools\.)?{name}`", text)] == []


@pytest.mark.parametrize("name", [name for name in gistools.__all__ if name.islower()])
def test_a_public_function_documents_its_parameters_result_and_an_example(name):
    function = getattr(gistools, name)
    assert {"Parameters", "Returns", "Examples"} <= set(re.findall(r"(\w+)\n *---", function.__doc__))
    described = set(re.findall(r"\w+", function.__doc__))
    assert set(inspect.signature(function).parameters) <= described


@pytest.mark.parametrize("page", PAGES)
def test_links(page):
    for file, anchor in re.findall(
        r"\]\((?!http)([^)#]*)#?([^)]*)\)", PAGES[page].read_text(encoding="utf-8")
    ):
        target = PAGES[page].parent / file if file else PAGES[page]
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]


def test_the_readme_leads_to_every_page():
    readme = PAGES["README.md"].read_text(encoding="utf-8")
    assert [page for page in PAGES if f"docs/{page}" not in readme] == ["README.md"]


def test_the_page_of_columns_is_the_catalogues():
    assert PAGES["columns.md"].read_text(encoding="utf-8") == write_columns_doc.page()
