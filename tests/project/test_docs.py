"""The examples in the docs run, and the references are complete."""

import re
import shlex
import shutil

import pytest

import ihte
from flow.planning.settings import SCHEMA
from ihte._cli import build_parser, main
from reference import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def commands(page):
    return [
        line
        for block in blocks(page, "sh")
        for line in block.splitlines()
        if line.startswith("ihte ")
    ]


def named(page):
    return " ".join(re.findall(r"`([^`\n]+)`", (ROOT / "docs" / page).read_text("utf-8")))


@pytest.mark.parametrize(
    "page", [p for p in PAGES if blocks(p, "python") or commands(p)], ids=lambda p: p.name
)
def test_examples_run_and_print_what_they_say(page, tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "docs/examples", tmp_path / "docs/examples")
    monkeypatch.chdir(tmp_path)
    for command in commands(page):
        assert main(shlex.split(command, comments=True)[1:]) == 0
    capsys.readouterr()
    code = "\n".join(blocks(page, "python"))
    exec(code, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"^print\(.*\)  # (.*)$", code, re.M)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https:)([^)#]+)", page.read_text("utf-8"))
    assert not [target for target in targets if not (page.parent / target).exists()]


def test_every_public_name_is_documented():
    classes = (ihte.Demodulation, ihte.Coupling, ihte.Synchronization, ihte.PhaseResponse)
    classes += (ihte.Network, ihte.Tracker, ihte.LivePhase)
    fields = [n for c in classes for n in (*getattr(c, "__dataclass_fields__", ()), *dir(c))]
    fields = [name for name in fields if name[0] != "_"]
    names = [*ihte.__all__, *ihte.signals.__all__, *ihte.theory.__all__, *fields]
    assert not set(names) - set(re.findall(r"\w+", named("api.md")))
    assert all(getattr(ihte, name).__doc__ for name in ihte.__all__)


@pytest.mark.parametrize("command", ["demodulate", "coupling", "response", "network", "track"])
def test_every_option_is_documented(capsys, command):
    with pytest.raises(SystemExit):
        build_parser().parse_args([command, "--help"])
    options = set(re.findall(r"--[a-z-]+", capsys.readouterr().out))
    assert options - set(re.findall(r"--[a-z-]+", named("command.md"))) == {"--help"}


def test_every_config_key_is_documented():
    def keys(schema):
        yield from schema.get("properties", {})
        for child in schema.values():
            yield from keys(child) if isinstance(child, dict) else []

    assert not set(keys(SCHEMA)) - set(
        re.findall(r"\w+", named("config.md") + " " + named("laboratory.md"))
    )
