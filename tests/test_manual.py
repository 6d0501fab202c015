"""The manual's examples run as printed, and its links and limits are true."""

import doctest
import inspect
import json
import re
import shlex
import shutil
from collections import Counter
from fractions import Fraction
from urllib.parse import unquote

import pytest

import fairaudit
from docs import generate
from fairaudit._fairness import catalogue
from fairaudit._model import limits
from tests import interface
from tests.conftest import ROOT, load

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
LOOSE = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def pages_with(language):
    return pytest.mark.parametrize(
        "page", [p for p in PAGES if blocks(p, language)], ids=lambda p: str(p.relative_to(ROOT))
    )


@pages_with("console")
def test_commands(page, cli, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "100")
    for example in re.split(
        r"^\$ fairaudit ", "".join(blocks(page, "console")), flags=re.MULTILINE
    )[1:]:
        line, _, expected = example.partition("\n")
        expected, _, code = expected.partition("$ echo $?\n")  # shown only where it is not 0
        command, _, target = line.partition(" > ")
        run = cli(*shlex.split(command))
        assert run.code == int(code or 0), run.err
        if target:
            (tmp_path / target).write_text(run.out)
        else:
            assert doctest.OutputChecker().check_output(expected, run.err + run.out, LOOSE), run.out


@pages_with("pycon")
def test_python(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    examples = doctest.DocTestParser().get_doctest(
        "".join(blocks(page, "pycon")), {}, page.name, None, 0
    )
    outcome = doctest.DocTestRunner(optionflags=LOOSE).run(examples)
    assert outcome.attempted and not outcome.failed


def test_json():
    [instance], [claim] = (
        blocks(ROOT / "docs" / name, "json") for name in ("formats.md", "research.md")
    )
    assert fairaudit.read_instance(json.loads(instance)).value("p2", ["a", "b"]) == 5
    assert json.loads(claim) == load("claim.json")


@pytest.mark.parametrize(
    ("instance", "outcome", "kind"),
    [
        ("systems/fairpyx-instance.json", "systems/fairpyx-allocation.json", "allocation"),
        ("systems/spliddit-tasks.txt", "systems/spliddit-tasks-output.txt", "allocation"),
        ("systems/rankings.soi", "systems/projects.csv", "allocation"),
        ("estate.csv", "systems/fairpy.txt", "allocation"),
        ("estate.csv", "systems/allocations-jl.txt", "allocation"),
        ("estate.csv", "systems/lottery.csv", "lottery"),
        ("estate.csv", "systems/draws.csv", "draws"),
        ("estate.csv", "systems/chances.csv", "chances"),
    ],
)
def test_the_files_that_show_a_format_are_read(instance, outcome, kind, cli):
    run = cli("audit", ROOT / "examples" / instance, ROOT / "examples" / outcome, "--json")
    assert json.loads(run.out)["kind"] == kind


def outside_blocks(page):
    return re.sub(r"^```.*?^```", "", page.read_text(), flags=re.DOTALL | re.MULTILINE)


def anchors(page):
    """The anchors that GitHub gives a page's headings. A repeated one gains -1, -2 and so on."""
    headings = re.findall(r"^#+ (.*)", outside_blocks(page), re.MULTILINE)
    slugs = Counter(re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings)
    return {f"{slug}-{k}" if k else slug for slug, count in slugs.items() for k in range(count)}


def broken_links(page):
    for link in re.findall(r"\]\((?!https?://)([^)]+)\)", outside_blocks(page)):
        path, _, anchor = unquote(link).partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            yield link


def test_links():
    pages = [*PAGES, ROOT / "reports/README.md"]
    broken = [f"{p.relative_to(ROOT)}: {link}" for p in pages for link in broken_links(p)]
    assert not broken, "\n".join(broken)


def test_broken_links_are_noticed(tmp_path):
    (page := tmp_path / "a.md").write_text(
        "# The best `α`\n```sh\n# comment\n```\n"
        "[1](#the-best-α) [2](a.md) [3](https://example.org) [4](b.md) [5](a.md#comment)"
    )
    assert list(broken_links(page)) == ["b.md", "a.md#comment"]


def test_the_generated_pages_are_current():
    outdated = [path.name for path, text in generate.pages().items() if path.read_text() != text]
    assert not outdated, "run `python docs/generate.py`"


def test_the_manual_names_every_option_and_no_other():
    options = {option for flags in interface.flags().values() for option in flags} - {"-h"}
    listed = set(re.findall(r"--[\w-]+", (ROOT / "docs/options.md").read_text()))
    assert options <= listed
    named = {flag for p in PAGES for flag in re.findall(r"`(--\w[\w-]*\w)[` ]", outside_blocks(p))}
    assert named <= options | {"--version"}


def test_every_limit_is_documented():
    stated = (ROOT / "docs/limits.md").read_text()
    numbers = {k: v for k, v in vars(limits).items() if k.isupper()} | {
        "FILE_BYTES": limits.FILE_BYTES >> 20
    }
    assert not [name for name, number in numbers.items() if f"{number:,}" not in stated]


@pytest.mark.parametrize(
    "name", [name for name in dir(fairaudit) if inspect.isfunction(getattr(fairaudit, name))]
)
def test_each_public_function_has_an_example_that_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    function = getattr(fairaudit, name)
    names = {"fairaudit": fairaudit, "Fraction": Fraction, name: function}
    examples = doctest.DocTestParser().get_doctest(function.__doc__, names, name, None, 0)
    outcome = doctest.DocTestRunner(optionflags=LOOSE).run(examples)
    assert outcome.attempted and not outcome.failed


def test_the_notion_in_the_architecture_page_works_everywhere(monkeypatch, tmp_path):
    source, names = blocks(ROOT / "docs/architecture.md", "python")[0], {}
    exec(source, names)
    monkeypatch.setitem(catalogue.NOTIONS, "balanced", names["NOTION"])
    values = {"A": {"a": 1, "b": 1, "c": 1, "d": 9}, "B": {"a": 3, "b": 3, "c": 3, "d": 1}}
    audit = fairaudit.audit(values, {"A": ["d"], "B": ["a", "b", "c"]}, require="balanced")
    assert audit.ex_post["balanced"].factor == 0 and not audit.passed
    audit.save(tmp_path / "audit.html")
    assert "about as many items" in (tmp_path / "audit.html").read_text()
    assert fairaudit.enumerate(values, require="balanced").count == 6
    best = fairaudit.best(values, require=["balanced", "ef1"])
    assert fairaudit.audit(values, best, require=["balanced", "ex-ante-ef"]).passed
    assert "balanced" in fairaudit.verify(values, best).reason


def test_the_files_that_the_architecture_page_names_exist():
    named = re.findall(r"`([\w./]+/(?:\w+\.py)?)`", (ROOT / "docs/architecture.md").read_text())
    homes = ROOT, ROOT / "fairaudit", ROOT / "lp_models"
    assert named and not [path for path in named if not any((h / path).exists() for h in homes)]
