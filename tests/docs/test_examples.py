"""Every example in the README and the manual. docs/development.md says how each kind is tested."""

import contextlib
import doctest
import re
import shlex
import shutil
import subprocess
import tomllib
from pathlib import Path
from typing import NamedTuple

import pytest
import typer
import yaml
from markdown_it import MarkdownIt
from matplotlib import pyplot
from typer.testing import CliRunner

import wsa_assets
import wsa_core
from wsa_assets._cli import app, output

ROOT = Path(__file__).parents[2]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md"), *ROOT.glob("examples/*/*.md")])
# Their commands need their occasion, or real data.
WITH_OWN_TESTS = ("runbook.md", "annual-review.md", "weekly-release.md")
LOOSELY = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


class Example(NamedTuple):
    """A block of code, or one line of a block of commands with the output that is shown for it."""

    page: str
    line: int
    language: str
    code: str
    runs: bool
    shown: str = ""

    def __str__(self):
        return f"{self.page}:{self.line}"


def commands_of(line):
    return [shlex.split(part, comments=True) for part in line.split(" && ")]


def can_run(language, code):
    """Whether it needs no installation, server or account, and keeps to the test's folder."""
    if language == "sh" and any(words[0] not in ("wsa", "cd", "cp") for words in commands_of(code)):
        return False
    reaches_out = language in ("sh", "toml") and re.search(
        r'://|\$\{|[ "][/~]|^asset =', code, re.M
    )
    return language != "yaml" and not reaches_out


def examples_of(path):
    page, text = path.relative_to(ROOT).as_posix(), path.read_text()
    for block in MarkdownIt().parse(text):
        if block.type != "fence" or block.info in ("text", "{toctree}"):
            continue
        first = block.map[0] + 1
        allowed = not text.splitlines()[first - 2].startswith("<!-- not run:")
        allowed &= path.name not in WITH_OWN_TESTS
        if block.info not in ("sh", "console"):
            runs = allowed and can_run(block.info, block.content)
            yield Example(page, first, block.info, block.content, runs)
            continue
        pattern = r"^(\w.*)()" if block.info == "sh" else r"^\$ (.*)\n((?:(?!\$ ).*\n)*)"
        for found in re.finditer(pattern, block.content, re.MULTILINE):
            line = first + 1 + block.content.count("\n", 0, found.start())
            yield Example(page, line, "sh", found[1], allowed and can_run("sh", found[1]), found[2])


EXAMPLES = [example for path in PAGES for example in examples_of(path)]


def with_source(settings):
    """Most examples of settings leave out the source."""
    return settings if "[source]" in settings else f'{settings}\n[source]\nfile = "claims.csv"\n'


def wsa(*words):
    return CliRunner().invoke(app, words, env={"COLUMNS": "100"}, catch_exceptions=False)


def run_commands(example, monkeypatch):
    status = int(found[1]) if (found := re.search(r"# exits with (\d)", example.code)) else 0
    for program, *words in commands_of(example.code):
        if program == "cd":
            monkeypatch.chdir(*words)
        elif program == "cp":
            subprocess.run([program, *words], check=True)
        else:
            monkeypatch.setattr(output, "_is_terminal", lambda shown=">" not in words: shown)
            result = wsa(*(words[: words.index(">")] if ">" in words else words))
            assert result.exit_code == status, result.output
    if example.shown:
        agrees = doctest.OutputChecker().check_output(example.shown, result.output, LOOSELY)
        assert agrees, f"It now prints:\n{result.output}"


def run_settings(example, folder):
    with contextlib.chdir(folder):
        Path("wsa.toml").write_text(with_source(example.code))
        result = wsa("refresh", "--dry-run")
    assert result.exit_code == 0, result.output


def run_session(example, names):
    session = doctest.DocTestParser().get_doctest(
        example.code, names, "", example.page, example.line
    )
    report = []
    doctest.DocTestRunner(optionflags=LOOSELY).run(session, out=report.append, clear_globs=False)
    assert not report, "".join(report)
    names.update(session.globs)


@pytest.mark.filterwarnings("ignore::wsa_core.WsaWarning")
@pytest.mark.parametrize("page", sorted({example.page for example in EXAMPLES if example.runs}))
def test_a_pages_examples_run_in_order(page, readers_files, readers_project, tmp_path, monkeypatch):
    examples = [example for example in EXAMPLES if example.page == page and example.runs]
    starts_afresh = any(example.code.startswith("wsa init") for example in examples)
    folder = shutil.copytree(readers_files if starts_afresh else readers_project, tmp_path / "here")
    monkeypatch.chdir(folder)
    monkeypatch.delenv("DAGSTER_HOME", raising=False)
    names = {}
    run = {
        "python": lambda example: exec(compile(example.code, str(example), "exec"), names),
        "pycon": lambda example: run_session(example, names),
        "sql": lambda example: wsa_assets.Store("wsa.duckdb").query(example.code),
        "sh": lambda example: run_commands(example, monkeypatch),
        "toml": lambda example: run_settings(
            example, shutil.copytree(readers_files, tmp_path / str(example.line))
        ),
    }
    for example in examples:
        try:
            assert example.language in run, f"Give the block one of {[*run, 'console', 'text']}."
            run[example.language](example)
        except Exception as error:
            error.add_note(f"In the example at {example}")
            raise
    pyplot.close("all")


def check_command(program, *words):
    if program == "wsa":
        typer.main.get_command(app).commands[words[0]].make_context(words[0], list(words[1:]))
    elif program == "make":
        assert f"\n{words[0]}:" in (ROOT / "Makefile").read_text()
    elif program == "python" and words[0] != "-m":
        assert (ROOT / words[0]).is_file()


@pytest.mark.parametrize("example", [each for each in EXAMPLES if not each.runs], ids=str)
def test_an_example_that_cannot_run_here_is_valid(example):
    if example.language == "sh":
        subprocess.run(["bash", "-n", "-c", example.code], check=True)
        for words in commands_of(example.code):
            check_command(*words)
    elif example.language == "toml":
        settings = tomllib.loads(with_source(example.code))
        if example.page != "docs/custom-methods.md":  # whose settings need its package installed
            wsa_assets.load_settings(settings)
    else:
        assert example.language == "yaml"
        assert isinstance(yaml.safe_load(example.code), dict)


def test_the_api_reference_has_every_public_name():
    reference = "".join(path.read_text() for path in ROOT.glob("docs/api/*.rst"))
    listed = re.findall(r"^\.\. (?:auto\w+|py:data):: (\w+)", reference, re.MULTILINE)
    assert sorted(listed) == sorted(wsa_core.__all__ + wsa_assets.__all__)


def test_the_citation_and_the_changelog_are_of_this_version():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == version
    assert f"\n## {version}\n" in (ROOT / "CHANGELOG.md").read_text()
