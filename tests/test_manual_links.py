"""Every relative link in the README and the manual leads to a file, and to a place in it."""

import re

from processes import ROOT

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").rglob("*.md"))]


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text(encoding="utf-8"), flags=re.MULTILINE | re.DOTALL)


def anchors(page):
    """Those that GitHub makes of the headings, and those written out."""
    text = prose(page)
    headings = re.findall(r"^#+ (.*)", text, re.MULTILINE)
    made = {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}
    return made | set(re.findall(r'<a id="([^"]+)">', text))


def dead_links(page):
    for link in re.findall(r"\]\((?!\w+:)([^)]+)\)", re.sub(r"`[^`\n]*`", "", prose(page))):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            yield link


def test_every_link_resolves():
    assert [(page.name, link) for page in PAGES for link in dead_links(page)] == []


def test_a_missing_file_or_anchor_is_seen(tmp_path):
    (tmp_path / "other.md").write_text('# The `--set` flag\n<a id="work"></a>\n```sh\n# comment\n```\n')
    alive = ["other.md", "other.md#the---set-flag", "other.md#work", "#top", "https://example.org/a#b"]
    dead = ["gone.md", "other.md#comment", "#bottom"]
    (tmp_path / "page.md").write_text("# Top\n" + " ".join(f"[`text`]({link})" for link in alive + dead))
    assert list(dead_links(tmp_path / "page.md")) == dead
