import json
import os
import re
import shutil

import processes
import pytest

pytest.importorskip("matplotlib")
pytest.importorskip("jinja2")

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
FLAGS = [
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update", "--allow-file-access-from-files"),
    "--host-resolver-rules=MAP * ~NOTFOUND",
    *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
]
# The report allows no script of its own, so a page around it does the measuring, at two widths.
PROBE = """<iframe src="a/report.html" width="1200"></iframe><iframe src="a/report.html" width="400"></iframe>
<script>onload = () => document.title = JSON.stringify([...document.querySelectorAll("iframe")].map(frame => {
  const page = frame.contentDocument, images = [...page.images];
  return {
    first: page.querySelector("h2").textContent,
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    images: images.length,
    shown: images.filter(image => image.naturalWidth > 0 && image.clientWidth > 300).length,
  };
}))</script>"""


@pytest.mark.skipif(CHROMIUM is None, reason="needs Chromium on PATH")
def test_a_browser_shows_every_figure_and_nothing_sticks_out(cli, tmp_path):
    cli("run", "huang", "--out", "a", "--set", "stop={generations: 45}")
    cli("report", "a")
    figures = len(list(tmp_path.glob("a/figures/*.png")))
    shutil.rmtree(tmp_path / "a/figures")
    (tmp_path / "probe.html").write_text(PROBE)
    address, profile = (tmp_path / "probe.html").as_uri(), f"--user-data-dir={tmp_path / 'profile'}"
    shown = processes.finish(processes.start(CHROMIUM, *FLAGS, profile, "--dump-dom", address), timeout=120)
    measured = json.loads(re.search(r"<title>(.*?)</title>", shown.stdout)[1])
    assert figures >= 6
    assert measured == [{"first": "Verdict", "overflow": 0, "images": figures, "shown": figures}] * 2
