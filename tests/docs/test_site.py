"""The site, built with warnings as errors, and opened from the disk in a browser with no network."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from urllib.parse import unquote, urlsplit
from urllib.request import url2pathname

import pytest
from samples import CHECKOUT

import bidiffusion as bd

pytestmark = pytest.mark.slow
PAGES = [
    "index",
    "CHANGELOG",
    "CONTRIBUTING",
    *(f"docs/{path.stem}" for path in sorted(CHECKOUT.glob("docs/*.md"))),
    *(f"notebooks/{path.stem}" for path in sorted(CHECKOUT.glob("notebooks/*.ipynb"))),
]
PROSE = """() => {
    const article = document.querySelector("article").cloneNode(true);
    article.querySelectorAll("pre, code, script, style, .MJX_Assistive_MathML").forEach(each => each.remove());
    return article.textContent;
}"""
REPOSITORY = "https://example.org/someone/bidiffusion"
# What sticks out of its box, and each number in a table that is broken over two lines.
CUT = """() => {
    const wide = [...document.querySelectorAll("article table, article pre")].filter(each =>
        each.scrollWidth > each.clientWidth + 1 || each.offsetWidth > each.parentNode.clientWidth + 1);
    const broken = [...document.querySelectorAll("article td, article td *")].flatMap(each => [...each.childNodes])
        .filter(node => node.nodeType === Node.TEXT_NODE && /^[-−]?[0-9][0-9.,e+-]*$/.test(node.data.trim()))
        .filter(node => {
            const range = document.createRange();
            range.selectNodeContents(node);
            return new Set([...range.getClientRects()].map(box => Math.round(box.top))).size > 1;
        });
    return [...wide, ...broken].map(each => each.textContent.slice(0, 60));
}"""


def build(checkout, site):
    command = [sys.executable, checkout / "docs/site/build.py", site]
    environment = os.environ | {"BIDIFFUSION_REPOSITORY": REPOSITORY}
    return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=600)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    result = build(CHECKOUT, folder)
    assert result.returncode == 0, result.stderr
    return folder


@pytest.fixture
def page(browser):
    """On a phone. Whatever it fails to load, or would fetch from a network, fails the test."""
    context, faults = browser.new_context(viewport={"width": 375, "height": 700}, offline=True), []
    page = context.new_page()
    page.on("request", lambda request: request.url.startswith("http") and faults.append(request.url))
    page.on("requestfailed", lambda request: faults.append(request.url))
    page.on("pageerror", lambda error: faults.append(error.message))
    yield page
    context.close()
    assert set(faults) <= {"about:blank"}  # MathJax loads that to time its fonts


def visit(page, site, name):
    page.goto((site / f"{name}.html").as_uri())
    if page.locator(".math").count():
        page.wait_for_function("window.MathJax?.isReady")
        page.evaluate("new Promise(done => MathJax.Hub.Queue(done))")


@pytest.mark.parametrize("name", PAGES)
def test_a_page_is_whole_and_fits_any_screen(page, site, name):
    visit(page, site, name)
    for link in set(page.locator("a[href]").evaluate_all("links => links.map(link => link.href)")):
        address = urlsplit(link)
        if address.scheme == "file":
            target = Path(url2pathname(address.path))
            assert target.is_file() and target.is_relative_to(site), link
            assert not address.fragment or f'id="{unquote(address.fragment)}"' in target.read_text("utf-8"), link
    assert page.locator("img").evaluate_all("images => images.filter(each => !each.naturalWidth).length") == 0

    assert page.locator(".math:not(:has(.MathJax)):not(.MathJax *), .merror, .noError").count() == 0
    assert not {"$", "\\"} & set(page.evaluate(PROSE))

    assert page.evaluate("parseFloat(getComputedStyle(document.querySelector('article p')).fontSize)") >= 14
    for alt in page.locator("article img").evaluate_all("images => images.map(each => each.alt)"):
        assert len(alt.split()) > 3 and ".png" not in alt

    for width in (375, 390, 768, 1280, 1536):
        page.set_viewport_size({"width": width, "height": 700})
        page.evaluate("dispatchEvent(new Event('resize'))")
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.evaluate(CUT) == [], width
    assert page.locator(f'a[href="{REPOSITORY}"]').count() == 1
    if name.startswith("notebooks/"):
        link = page.get_by_text("Download this notebook").evaluate("link => link.href")
        assert Path(url2pathname(urlsplit(link).path)).read_bytes() == (CHECKOUT / f"{name}.ipynb").read_bytes()
        assert page.locator('article a[href^="../docs/reference.html"]').count()


def test_on_a_phone_a_case_and_its_error_show_together(page, site):
    visit(page, site, "notebooks/08_boundary_conditions")
    row = page.locator("table.dataframe", has_text="mass_error").locator("tbody tr").first
    name, error = row.locator("th").first.bounding_box(), row.locator('[data-label="mass_error"]').bounding_box()
    assert all(0 <= box["x"] < box["x"] + box["width"] <= 375 for box in (name, error))
    assert 0 < error["y"] - name["y"] < 200


def test_the_contents_come_in_parts_and_hold_every_page(page, site):
    visit(page, site, "index")
    parts = page.locator(".sidebar-tree .caption-text").all_text_contents()
    assert parts == ["Tutorial", "How-to", "Reference", "Explanation", "The paper", "Beyond the paper"]
    listed = page.locator(".sidebar-tree a").evaluate_all("links => links.map(link => link.getAttribute('href'))")
    assert sorted(listed) == sorted(f"{name}.html" for name in PAGES[1:])
    assert (notebooks := [each for each in listed if each.startswith("notebooks/")]) == sorted(notebooks)
    assert len(titles := page.locator(".sidebar-tree a").all_text_contents()) == len(set(titles))


def test_every_public_name_has_an_entry(page, site):
    visit(page, site, "docs/reference")
    for name in bd.__all__:
        assert len(page.inner_text(f'[id="bidiffusion.{name}"] + dd').strip()) > 10, name


def test_the_explorer_is_a_still_picture(page, site):
    visit(page, site, "notebooks/15_explorer")
    assert page.locator(".cell_output img").is_visible()


@pytest.mark.parametrize(
    ("query", "first"),
    [
        ("Figure 7", "notebooks/06_"),
        ("Figure 4", "notebooks/03_"),
        ("(3.10)", ""),
        ("nu", ""),
        ("39.26990816", ""),
        ("Robin", "docs/reference.html#bidiffusion.Robin"),
        ("latent wax", ""),
    ],
)
def test_search(page, site, query, first):
    page.goto(f"{(site / 'search.html').as_uri()}?q={query}")
    hit = page.locator("#search-results li").first
    assert hit.locator("a").get_attribute("href").startswith(first)
    assert query.split()[0].lower() in hit.locator("p").inner_text().lower()


def test_the_search_index_has_no_latex(site):
    index = json.loads((site / "searchindex.js").read_text(encoding="utf-8").removeprefix("Search.show(")[:-3])
    assert any("(3.10)" in each["text"] and "02_schemes" in each["address"] for each in index)
    assert [each["address"] for each in index if re.search(r"\\(frac|text|Delta|nu|partial)|\$", each["text"])] == []


def test_a_broken_link_fails_the_build_and_leaves_the_last_site(checkout, site):
    shutil.copytree(CHECKOUT / "docs", checkout / "docs")
    for name in ("README.md", "CHANGELOG.md", "CONTRIBUTING.md", "LICENSE", "CITATION.cff"):
        shutil.copy(CHECKOUT / name, checkout)
    with (checkout / "docs/errata.md").open("a", encoding="utf-8") as text:
        text.write("\n[gone](gone.md)\n")
    before = (site / "docs/errata.html").read_bytes()
    result = build(checkout, site)
    assert (result.returncode, "gone" in result.stderr) == (1, True)
    assert (site / "docs/errata.html").read_bytes() == before
    assert "holds something else" in build(checkout, checkout / "data").stderr
