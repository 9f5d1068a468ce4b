"""JupyterLab and the book in a real browser. `make test-browser` builds the book first."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
import unicodedata
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

from seqlib_tools.compendium import notebook_files

pytestmark = pytest.mark.browser
ROOT = Path(__file__).parents[1]
BOOK = ROOT / "book/_build/html"
LEAST_CONTRAST = 4.5
# Each piece of text that is displayed, with its contrast by the formula of WCAG 2.
CONTRASTS = """() => {
  const canvas = new OffscreenCanvas(1, 1).getContext("2d", {willReadFrequently: true});
  const luminance = layers => {
    for (const colour of ["white", ...layers]) {
      canvas.fillStyle = colour;
      canvas.fillRect(0, 0, 1, 1);
    }
    const [r, g, b] = [...canvas.getImageData(0, 0, 1, 1).data].map(x => x / 255).map(
      x => x <= 0.04045 ? x / 12.92 : ((x + 0.055) / 1.055) ** 2.4);
    return 0.2126 * r + 0.7152 * g + 0.0722 * b;
  };
  const behind = node =>
    node ? [...behind(node.parentElement), getComputedStyle(node).backgroundColor] : [];
  document.querySelectorAll("details").forEach(each => each.open = true);
  const texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
  const found = [];
  while (texts.nextNode()) {
    const text = texts.currentNode.data.trim(), owner = texts.currentNode.parentElement;
    const isShown = owner.checkVisibility({visibilityProperty: true, opacityProperty: true});
    if (!text || !isShown) continue;
    const ground = behind(owner);
    const pair = [luminance(ground), luminance([...ground, getComputedStyle(owner).color])];
    found.push([(Math.max(...pair) + 0.05) / (Math.min(...pair) + 0.05), owner.className, text]);
  }
  return found;
}"""


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    assert program, "These tests need Chromium on the PATH; on Debian, install the package chromium"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def page(browser):
    page = browser.new_page(viewport={"width": 1300, "height": 900})
    yield page
    page.close()


@pytest.fixture
def lab(tmp_path):
    """The address of `make lab` in a copy of the checkout."""
    for folder in (".jupyter", "docs", "notebooks", "seqlib", "seqlib_tools"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    shutil.copy(ROOT / "Makefile", tmp_path)
    home = tmp_path / "home/.jupyter"
    home.mkdir(parents=True)
    server = {"allow_root": True, "open_browser": False, "ip": "127.0.0.1"}
    news = {"news_url": None, "check_for_updates_class": "jupyterlab.NeverCheckForUpdate"}
    (home / "jupyter_config.json").write_text(json.dumps({"ServerApp": server, "LabApp": news}))
    ours = (notebook_files.OUTPUT_VARIABLE, "SEQLIB_QUIET")
    env = {name: value for name, value in os.environ.items() if name not in ours}
    env |= {"HOME": str(home.parent), "PYTHONPATH": str(tmp_path)}
    command = ["make", "lab", "READY=", f"BIN={Path(sys.executable).parent}"]
    log = tmp_path / "home/log"
    with log.open("w") as out:
        make = subprocess.Popen(command, cwd=tmp_path, env=env, stderr=out, process_group=0)
    try:
        while not (address := re.search(r"http://127.0.0.1:\d+/lab\S*token=\w+", log.read_text())):
            assert make.poll() is None, log.read_text()
            time.sleep(0.2)
        yield address[0]
    finally:
        os.killpg(make.pid, signal.SIGTERM)
        make.wait()


def choose(page, menu, item):
    page.get_by_role("menuitem", name=menu, exact=True).click()
    page.locator(".lm-Menu-itemLabel").get_by_text(item, exact=True).click()


def test_open_edit_save_run_and_follow_a_link(page, lab, tmp_path):
    expect.set_options(timeout=120_000)
    page.set_viewport_size({"width": 1300, "height": 14000})  # so that every cell is drawn
    page.goto(lab)
    expect(page.get_by_role("heading", name="why is it hard to stop early?")).to_be_visible()
    expect(page.get_by_text("| Idle")).to_be_visible()

    page.locator(".cm-line", has_text="alpha = 0.05").click()
    page.keyboard.press("Home")
    page.keyboard.press("Shift+End")
    page.keyboard.type("alpha = 0.05 / 5  # mine")
    expect(page.locator(".cm-line", has_text="0.05 / 5")).to_be_visible()  # or the wait is endless
    choose(page, "File", "Save Notebook")
    while "0.05 / 5" not in (tmp_path / "notebooks/00_introduction.ipynb").read_text():
        page.wait_for_timeout(200)
    choose(page, "Run", "Run All Cells")
    expect(page.get_by_text("This run has other parameters: alpha = 0.01.")).to_be_visible()
    answer = page.get_by_text("Dividing 0.01 among")
    expect(answer).to_be_attached()
    expect(page.locator(".jp-InputPrompt", has_text="[*]")).to_have_count(0)

    expect(answer).to_be_hidden()
    expect(
        page.locator(".cm-line", has_text="chapter.figure").locator("visible=true")
    ).to_have_count(0)
    expect(page.locator('[data-mime-type="application/vnd.jupyter.stderr"]')).to_have_count(0)
    page.get_by_text("Show the answer").first.click()
    expect(answer).to_be_visible()
    record = tmp_path / "notebooks/seqlib-output/tables/introduction_parameters.json"
    assert json.loads(record.read_text())["changed"] == ["alpha"]

    page.get_by_role("link", name="the glossary").click()
    expect(
        page.locator(".jp-MarkdownViewer").get_by_role("heading", name="Glossary")
    ).to_be_visible()
    page.locator(".lm-TabBar-tab", has_text="00_introduction").click()
    page.get_by_role("link", name="Chapman's", exact=True).click()
    expect(page.get_by_role("heading", name="Chapman: two samples, two stages")).to_be_visible()


def test_a_study_through_three_looks_and_a_restart(page, lab, tmp_path):
    expect.set_options(timeout=120_000)
    page.set_viewport_size({"width": 1300, "height": 9000})
    page.goto(lab)
    expect(page.get_by_text("| Idle")).to_be_visible()
    page.goto(lab.partition("/lab")[0] + "/lab/tree/notebooks/07_your_data.ipynb?reset")
    expect(page.get_by_role("heading", name="Your own data")).to_be_visible()
    expect(page.get_by_text("| Idle")).to_be_visible()

    def edit(**parameters):
        for name, value in parameters.items():
            page.locator(".cm-line", has_text=re.compile(f"^{name} = ")).first.click()
            page.keyboard.press("Home")
            page.keyboard.press("Shift+End")
            page.keyboard.insert_text(f"{name} = {value!r}")

    def finished(verdict):
        expect(page.locator(".jp-OutputArea-output pre", has_text=verdict)).to_be_visible()
        expect(page.locator(".jp-InputPrompt", has_text="[*]")).to_have_count(0)
        expect(page.locator('[data-mime-type="application/vnd.jupyter.stderr"]')).to_have_count(0)

    def take(shift, spread):
        with (tmp_path / "notebooks/mice.csv").open("a") as sheet:
            for noise in spread * np.array([-1.9, 1.4, 0.3, 2.1, -0.6, -1.3]):
                sheet.write(f"ctl,{20 + noise:.1f}\ntrt,{20 + shift - noise:.1f}\n")

    edit(design="trial.json", mu0=0, mu1=2, sigma=[1, 2], beta=0.2, looks=[6, 12, 18])
    edit(column="mass", by="arm", first_group="trt")
    choose(page, "Run", "Run All Cells")
    finished("take 6 more of each")
    (tmp_path / "notebooks/mice.csv").write_text("arm,mass\n")
    edit(file="mice.csv")
    for n in (6, 12):
        take(1, spread=0.8 + n / 30)
        choose(page, "Run", "Run All Cells")
        finished(f"Continue: no decision after {n} and {n}")
    take(3, spread=0.9)
    choose(page, "Kernel", "Restart Kernel and Run All Cells…")
    page.locator(".jp-Dialog-button.jp-mod-accept").click()
    finished("Reject H0 (difference of means at most 0) after 18 and 18")
    log = json.loads((tmp_path / "notebooks/trial.looks.json").read_text())["log"]
    assert [look["decision"] for look in log["looks"]] == ["continue", "continue", "reject"]


@pytest.mark.parametrize("theme", ["light", "dark"])
def test_all_text_of_the_book_can_be_read(page, theme):
    page.add_init_script(f"localStorage.setItem('mode', '{theme}')")
    pages = [BOOK / "index.html", *BOOK.glob("[nd]*/*.html"), BOOK / "book/reference.html"]
    assert len(pages) > 20
    faint = {}
    for path in pages:
        page.goto(path.as_uri())
        assert page.locator("html").get_attribute("data-theme") == theme
        page.add_style_tag(content="* { transition: none !important }")
        found = page.evaluate(CONTRASTS)
        assert len(found) > 20
        faint |= {kind: (path.name, text, x) for x, kind, text in found if x < LEAST_CONTRAST}
    assert faint == {}


@pytest.mark.parametrize(
    ("link", "file"),
    [
        ("this notebook", "notebooks/01_chapman.ipynb"),
        ("CSV", "tables/chapman_claims.csv"),
        ("PDF", "figures/chapman_power.pdf"),
    ],
)
def test_the_book_gives_its_downloads_from_disk(page, link, file):
    page.goto((BOOK / "notebooks/01_chapman.html").as_uri())
    with page.expect_download() as download:
        page.get_by_role("link", name=link).first.click()
    assert download.value.suggested_filename == Path(file).name
    assert download.value.path().read_bytes() == (ROOT / file).read_bytes()


def test_on_a_phone_each_figure_is_whole_and_the_page_does_not_scroll(page):
    page.set_viewport_size({"width": 390, "height": 800})
    page.goto((BOOK / "notebooks/03_choi.html").as_uri())
    figures = page.locator(".cell_output img").all()
    assert len(figures) > 4
    for each in figures:
        box = each.bounding_box()
        assert 0 <= box["x"] < box["x"] + 300 < box["x"] + box["width"] <= 390
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_on_a_phone_no_formula_is_shrunk_by_much(page):
    page.set_viewport_size({"width": 390, "height": 800})
    shrunk = """svg => svg.getBoundingClientRect().width / svg.width.baseVal.value"""
    scales = {}
    for path in BOOK.glob("notebooks/*.html"):
        page.goto(path.as_uri())
        page.evaluate("window.MathJax?.startup?.promise")
        for number, formula in enumerate(page.locator("div.math mjx-container > svg").all()):
            scales[path.stem, number] = formula.evaluate(shrunk)
    assert len(scales) > 15
    assert {formula: scale for formula, scale in scales.items() if scale < 0.75} == {}


@pytest.mark.parametrize(
    ("path", "holding", "copied"),
    [
        ("docs/tutorial.html", "run,series,speed", r'python -c ".*"\nhead -n 3 all.csv'),
        ("book/reference.html", "choi.g(13", r"from seqlib import choi\nround\(choi.g\(13.*\)"),
        ("docs/manuscripts.html", "My test", r"from seqlib_tools.*\n\nsigma = 1(\n.*){4}"),
    ],
)
def test_the_copy_button_takes_neither_prompts_nor_output(page, path, holding, copied):
    page.goto((BOOK / path).as_uri())
    page.locator("div.highlight", has_text=holding).locator("button.copybtn").click()
    page.evaluate("document.body.prepend(document.createElement('textarea'))")
    page.locator("textarea").press("Control+v")
    assert re.fullmatch(copied, page.locator("textarea").input_value().strip())


def letters(text):
    """Plain text marks a subscript in other ways than HTML does."""
    return [each for each in unicodedata.normalize("NFKC", text) if each.isalnum()]


def test_each_figure_of_the_book_has_its_name_and_its_caption(page):
    shown = []
    for path in BOOK.glob("notebooks/*.html"):
        page.goto(path.as_uri())
        for output in page.locator(".cell_output .output:has(img)").all():
            picture = output.locator("img")
            name = Path(picture.get_attribute("src")).stem
            caption = output.locator("xpath=following-sibling::*[1]").text_content()
            assert letters(picture.get_attribute("alt")) == letters(caption), name
            files = [link.get_attribute("download") for link in output.locator("[download]").all()]
            assert files == [f"{name}.pdf", f"{name}.png"]
            shown.append(name)
    assert sorted(shown) == sorted(path.stem for path in ROOT.glob("figures/*.png"))


def test_the_reference_keeps_each_papers_symbols_in_columns_and_names_the_modules(page):
    page.goto((BOOK / "book/reference.html").as_uri())
    for row in ["u²   ", "S², z   ", "S_m², t   ", "n, m, N   ", "u, v²   "]:
        assert any(row in text for text in page.locator("pre").all_text_contents()), row
    assert page.locator('[id="seqlib_tools.compare"]').inner_text().startswith("seqlib_tools.")


def test_a_blank_notebook_from_the_manual_and_its_duplicate(page, lab, tmp_path):
    expect.set_options(timeout=120_000)
    page.set_viewport_size({"width": 1300, "height": 3000})
    manual = (ROOT / "docs/extending.md").read_text(encoding="utf-8")
    record = re.search("```\n(table,row.*?)```", manual, re.S)[1]
    (tmp_path / "notebooks/mine.csv").write_text(record)
    page.goto(lab)
    expect(page.get_by_text("| Idle")).to_be_visible()
    page.get_by_role("menuitem", name="File", exact=True).click()
    page.locator(".lm-Menu-itemLabel").get_by_text("New", exact=True).click()
    page.locator(".lm-Menu-itemLabel").get_by_text("Notebook", exact=True).click()
    page.locator(".jp-Dialog").get_by_role("button", name="Select").click()
    notebook = page.locator(".jp-NotebookPanel").last
    expect(notebook.locator(".jp-Cell")).to_have_count(1)
    expect(page.get_by_text("| Idle")).to_be_visible()
    for source in re.findall("```py\n(.*?)\n```", manual, re.S):
        notebook.locator(".cm-content").last.click()
        page.keyboard.insert_text(source)
        page.keyboard.press("Shift+Enter")
    expect(notebook.get_by_text("The verdicts on the 2 printed numbers")).to_be_visible()

    def run_with(alpha):
        notebook.locator(".cm-line", has_text=re.compile("^alpha = ")).click()
        page.keyboard.press("Home")
        page.keyboard.press("Shift+End")
        page.keyboard.insert_text(f"alpha = {alpha}")
        choose(page, "Run", "Run All Cells")

    run_with("0.05 / 1")
    expect(notebook.locator(".jp-InputPrompt", has_text="[10]")).to_be_visible()
    table = tmp_path / "notebooks/seqlib-output/tables/mine_size.tex"
    before = table.read_bytes()
    page.keyboard.press("Control+s")
    page.locator(".jp-Dialog input[type=text], .jp-Dialog input.jp-mod-styled").first.fill(
        "a.ipynb"
    )
    page.keyboard.press("Enter")
    renamed = page.locator(".jp-DirListing-item", has_text=re.compile(r"^a\.ipynb"))
    for _ in range(30):  # the list of files can miss a renaming, and seldom looks again by itself
        page.locator('.jp-FileBrowser [data-command="filebrowser:refresh"]').first.click()
        page.wait_for_timeout(1000)
        if renamed.count():
            break
    renamed.click(button="right")
    page.locator(".lm-Menu-itemLabel").get_by_text("Duplicate", exact=True).click()
    page.locator(".jp-DirListing-item", has_text="a-Copy1.ipynb").dblclick()
    expect(page.locator(".lm-TabBar-tab.jp-mod-current", has_text="a-Copy1")).to_be_visible()
    expect(page.get_by_text("| Idle")).to_be_visible()
    run_with(0.01)
    expect(notebook.get_by_text("Give the copy a name of its own")).to_be_visible()
    assert table.read_bytes() == before
