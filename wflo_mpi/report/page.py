"""Writing a page: one HTML file that needs no other, and each of its figures as PNG, SVG and PDF."""

import base64
import hashlib
import io
import logging
from pathlib import Path

from wflo_mpi.errors import require
from wflo_mpi.plots.canvas import PLAIN_TEXT
from wflo_mpi.plots.wording import without_folders
from wflo_mpi.report.blocks import Block, Map, Page, Plot

PAGE, FIGURES = "report.html", "figures"
TEMPLATES = Path(__file__).parent / "templates"
DOTS_PER_INCH = 150
UNDATED: dict[str, dict[str, None]] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}
STYLE = {
    **PLAIN_TEXT,
    "font.size": 9.5,
    "axes.titlesize": 10.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "#e3e6ea",
    "legend.frameon": False,
    "pdf.fonttype": 42,  # journals refuse the default, Type 3
    "svg.hashsalt": "wflo-mpi",  # the same figure gives the same file
}


def require_libraries() -> None:
    for module in ("matplotlib", "jinja2"):
        require(module, "report", "A report")


def write_page(page: Page, folder: Path) -> Path:
    require_libraries()
    (folder / FIGURES).mkdir(exist_ok=True)
    stills = (block.still if isinstance(block, Map) else block for block in _blocks(page))
    plots = [block for block in stills if isinstance(block, Plot)]
    images = {}
    for number, plot in enumerate(plots, 1):
        logging.getLogger("wflo_mpi").info("Drawing figure %d of %d: %s", number, len(plots), plot.name)
        files = render(plot)
        for kind, content in files.items():
            (folder / FIGURES / f"{plot.name}.{kind}").write_bytes(content)
        images[plot.name] = base64.b64encode(files["png"]).decode()
    (folder / PAGE).write_bytes(html_of(page, images))
    return folder / PAGE


def _blocks(page: Page) -> list[Block]:
    return [block for blocks in (page.sections | page.diagnostics).values() for block in blocks]


def html_of(page: Page, images: dict[str, str]) -> bytes:
    """`images` has each plot by name, as a PNG in base 64."""
    import jinja2

    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: without_folders(value) if type(value) is str else value,
    )
    templates.filters["kind"] = lambda block: type(block).__name__
    # The page's policy lets this one script run, by its digest, and nothing that a name might smuggle in.
    script = (TEMPLATES / "page.js").read_text(encoding="utf-8")
    script *= any(isinstance(block, Map) for block in _blocks(page))
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    html = templates.get_template("page.html").render(page=page, images=images, script=script, digest=digest)
    return html.encode(errors="replace")


def render(plot: Plot) -> dict[str, bytes]:
    """The figure in each file format. The caller's own matplotlib style neither applies nor changes."""
    import matplotlib.style
    from matplotlib.figure import Figure
    from matplotlib.transforms import Bbox

    files = {kind: io.BytesIO() for kind in UNDATED}
    with matplotlib.style.context(["default", STYLE]):
        figure = Figure(figsize=plot.size, dpi=DOTS_PER_INCH, layout="constrained")
        plot.draw(figure)
        figure.draw_without_rendering()
        figure.set_layout_engine(None)  # all formats keep this layout; "none" would draw each twice
        # A map's fixed aspect can push its labels over the edge, so the frame grows to hold them.
        frame = Bbox.union([figure.bbox_inches, figure.get_tightbbox().padded(0.03)])
        for kind, file in files.items():
            figure.savefig(file, format=kind, bbox_inches=frame, metadata=UNDATED[kind])
    return {kind: file.getvalue() for kind, file in files.items()}
