"""The help, the manual pages, completion, the README and docs/ agree with the programs."""
import re
import subprocess

import pytest

from harness import BUILD, ROOT, clean_environment

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
AWAIT_DAEMON = r"""
until RANKD_SERVER=$(grep -soP 'listening on \K.*' log); do kill -0 $!; sleep 0.01; done
export RANKD_SERVER
redis_port=$(grep -oP 'Redis protocol at .*:\K.*' log)
"""


def help_of(program, *words):
    command = [BUILD / program, *words, "--help"]
    return subprocess.check_output(command, env=clean_environment(), text=True)


def options_in(text):
    return set(re.findall(r"^  (--[a-z-]+)", text, re.M))


def words_of(text):
    return set(re.findall(r"[\w-]+", text))


@pytest.fixture(scope="module")
def usages():
    """What follows each of rankctl's commands in its help."""
    found = dict(re.findall(r"^  ([a-z][a-z-]*) ?(.*)\n      ", help_of("rankctl"), re.M))
    assert {"build", "import-redis", "ping"} <= found.keys()
    return found


@pytest.fixture(scope="module")
def rankctl_options(usages):
    return options_in("".join([help_of("rankctl"), *(help_of("rankctl", c) for c in usages)]))


def man_page(program):
    """Its text, without changes of font."""
    return re.sub(r"\\f[RPBI]", "", (ROOT / f"packaging/{program}.1").read_text()).replace("\\", "")


def test_manual_pages_have_every_command_and_option(usages, rankctl_options):
    entries = words_of(" ".join(re.findall(r"^\.TP\n(.*)", man_page("rankctl"), re.M)))
    choices = set(re.findall(r"[a-z]+", " ".join(usages.values())))
    assert not (usages.keys() | choices) - entries
    assert not rankctl_options - words_of(man_page("rankctl"))
    assert not options_in(help_of("rankd")) - words_of(man_page("rankd"))


def test_the_docs_know_every_command_and_option(usages, rankctl_options):
    assert not usages.keys() - words_of((ROOT / "docs/cli.md").read_text())
    options = (rankctl_options | options_in(help_of("rankd"))) - {"--help", "--version"}
    missing = options - words_of(" ".join(page.read_text() for page in PAGES))
    assert not missing


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", re.sub(r"(?ms)^```.*?^```", "", page.read_text()), re.M)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors_of(target), f"{path}#{anchor}"


def complete(daemon, typed):
    script = 'source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); "_$1"; echo "${COMPREPLY[@]}"'
    env = clean_environment(PATH=f"{BUILD}:/usr/bin:/bin", RANKD_SERVER=daemon.address)
    words = ["bash", "-c", script, ROOT / "packaging/completion.bash", *typed.split(" ")]
    return subprocess.check_output(words, env=env, text=True).split()


def test_completion_offers_every_command_and_its_options(shared, usages):
    assert complete(shared, "rankctl ") == list(usages)
    for command in "build", "import-redis":
        options = options_in(help_of("rankctl") + help_of("rankctl", command))
        assert set(complete(shared, f"rankctl {command} -")) == options
    assert set(complete(shared, "rankd -")) == options_in(help_of("rankd"))


@pytest.mark.parametrize(
    "typed, offered",
    [
        ("rankctl ren", ["rename"]),
        ("rankctl --json build v f --la", ["--layout"]),
        ("rankctl export v f --format raw", ["raw-lsb", "raw-msb"]),
        ("rankctl rank li", ["lines"]),
        ("rankctl --data {data} rank li", ["lines"]),
        ("rankctl ones a li", ["lines"]),
        ("rankctl change set a 1 flip li", ["lines"]),
        ("rankctl restore li", []),
        ("rankctl combine an", ["and", "andnot"]),
        ("rankctl change ", ["set", "clear", "flip"]),
        ("rankctl cluster ", ["status", "verify", "rebalance", "drain", "forget"]),
        ("rankd --tls-", ["--tls-cert", "--tls-key"]),
        ("rankd --kernel av", ["avx2", "avx512"]),
    ],
)
def test_completion(shared, typed, offered):
    shared.run("build", "lines", "-", "--replace")
    assert complete(shared, typed.format(data=shared.data)) == offered


def test_every_command_in_the_readme_gives_what_it_shows(tmp_path):
    """The commands run as shown, but on free ports. Scripts of their own run the `sh` blocks."""
    blocks = re.findall(r"^```console\n(.*?)^```", (ROOT / "README.md").read_text(), re.M | re.S)
    script, expected = "trap 'kill %1; wait' EXIT\n", ""
    for line in "".join(blocks).splitlines():
        if not line.startswith("$ "):
            expected += line + "\n"
        elif line.endswith("&"):
            script += line[2:-1].replace(":6380", ":0") + "2>log &" + AWAIT_DAEMON
        else:
            script += line[2:].replace("-p 6380", "--no-raw -p $redis_port") + "\n"
    (tmp_path / "build").symlink_to(BUILD)
    command = ["bash", "-euo", "pipefail", "-c", script]
    env = clean_environment(RANKD_LISTEN="127.0.0.1:0")
    assert expected and expected == subprocess.check_output(
        command, cwd=tmp_path, env=env, text=True
    )
