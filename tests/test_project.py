"""The manual, the packaging and the layout."""

import ast
import re
import shutil
import sys

import numpy as np

from deghost_cli.api.flags import spelled
from deghost_cli.cli.main import deghost
from tests.support import ROOT, header_in, samples_in, shell

CORE = "dsp physics taup preprocess ghost deghost signature multiples migration".split()  # noqa: SIM905


def blocks(page, language):
    return "\n".join(re.findall(rf"(?s)```{language}\n(.*?)```", (ROOT / page).read_text()))


def test_the_readmes_commands(tmp_path):
    (tmp_path / "sample_data").symlink_to(ROOT / "sample_data")
    said = shell("set -e\n" + blocks("README.md", "sh"), tmp_path).stdout
    assert float(re.search(r"signal to error: (\S+)", said)[1]) > 15
    assert len(samples_in(tmp_path / "piped.sgy")) == 288


def test_the_worked_flow(tmp_path):
    said = shell("set -e\n" + blocks("docs/flow.md", "sh"), tmp_path).stdout
    assert float(re.search(r"signal to error: (\S+)", said)[1]) > 12  # for both ghosts
    for byte in (73, 81, 41, 49):  # the geometry is the one that the shots were modelled with
        assert np.array_equal(*(header_in(tmp_path / n, byte) for n in ("line.sgy", "true.sgy")))
    assert not header_in(tmp_path / "boat/shot-1.sgy", 81).any()
    assert np.argmax(samples_in(tmp_path / "image.sgy").sum(axis=0)[10:]) + 10 == 28  # 140 m
    assert "primaries.sgy" in (tmp_path / "report.html").read_text()


def test_a_wheel_installs_the_program_and_its_man_pages(tmp_path):
    source = tmp_path / "source"
    shutil.copytree(
        ROOT, source, ignore=shutil.ignore_patterns(".*", "build", "*.egg-info", "tests")
    )
    pip = f'"{sys.executable}" -m pip --quiet'
    shell(
        f"{pip} wheel --no-deps --no-build-isolation ./source && {pip} install --no-deps "
        "--no-index --ignore-installed --prefix prefix *.whl "
        "&& export PYTHONPATH=$(echo $PWD/prefix/lib/*/site-packages) "
        "&& prefix/bin/deghost synth --shot-count 1 "
        "| prefix/bin/deghost deghost-kw > out.sgy",
        tmp_path,
    )
    assert len(samples_in(tmp_path / "out.sgy")) == 96
    assert (tmp_path / "prefix/share/man/man1/deghost.1").exists()


def imported(path):
    """The packages of deghost, and the other libraries, that a module imports."""
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            module = getattr(node, "module", None) or node.names[0].name
            yield module.removeprefix("deghost_cli.").split(".")[0]


def test_imports_point_one_way():
    outer = {"cli", "click", "tqdm"}
    files = {*outer, "api", "segy", "tables", "intake", "batch", "segyio", "multiprocessing"}
    barred = {name: {*files, *CORE[n + 1 :]} for n, name in enumerate(CORE)}
    barred |= {"segy": {*outer, "batch", *CORE[2:]}, "batch": {"cli", "click", "api"}}
    for package, names in barred.items():
        for path in (ROOT / "deghost_cli" / package).rglob("*.py"):
            assert not names.intersection(imported(path)), path


def test_the_manuals_links_and_file_names_lead_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        text = page.read_text()
        for name, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", text):
            target = page.parent / name if name else page
            assert target.exists(), (page.name, name)
            if anchor:
                headings = re.findall(r"(?m)^#+ (.*)", target.read_text().lower())
                slugs = [re.sub(r"[^\w -]", "", one).replace(" ", "-") for one in headings]
                assert anchor in slugs, (page.name, name, anchor)
        for name in re.findall(r"`([\w/]+/\w+\.py)`", text):
            assert (ROOT / "deghost_cli" / name).exists(), (page.name, name)


def test_the_core_names_settings_and_the_api_spells_their_flags():
    flags = {flag for one in deghost.commands.values() for p in one.params for flag in p.opts}
    named = set()
    for path in (path for name in CORE for path in (ROOT / "deghost_cli" / name).glob("*.py")):
        tree = ast.parse(path.read_text())
        docstrings = {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)}
        for node in set(ast.walk(tree)) - docstrings:
            if isinstance(node, ast.Constant) and isinstance(node.value, str):
                assert not re.search(r"--[a-z]", node.value), path
                named.update(re.findall(r"`\w+`", node.value))
    assert len(named) > 30 and {spelled(name) for name in named} <= flags
    assert spelled("my `own` file") == "my `own` file"
