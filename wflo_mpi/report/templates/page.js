"use strict";
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

for (const map of document.querySelectorAll(".map")) {
  const sheet = map.querySelector(".sheet");
  const tip = map.querySelector(".tip"), scale = map.querySelector(".scale");
  const view = sheet.viewBox.baseVal, whole = {width: view.width, height: view.height};
  const pixel = () => Math.max(view.width / sheet.clientWidth, view.height / sheet.clientHeight);
  const pointed = event => new DOMPoint(event.clientX, event.clientY).matrixTransform(sheet.getScreenCTM().inverse());

  function show(x, y) {
    view.x = clamp(x, 0, whole.width - view.width);
    view.y = clamp(y, 0, whole.height - view.height);
    sheet.style.setProperty("--pixel", pixel());
    const decade = 10 ** Math.floor(Math.log10(120 * pixel()));
    const metres = decade * [5, 2, 1].find(step => step * decade <= 120 * pixel());
    scale.style.width = `${metres / pixel()}px`;
    scale.textContent = metres < 1000 ? `${metres} m` : `${metres / 1000} km`;
  }

  function zoom(factor, about = {x: view.x + view.width / 2, y: view.y + view.height / 2}) {
    factor = clamp(view.width * factor, whole.width / 200, whole.width) / view.width;
    view.width *= factor;
    view.height *= factor;
    show(about.x - (about.x - view.x) * factor, about.y - (about.y - view.y) * factor);
  }

  function describe(event) {
    const shape = event.target.closest("[data-tip]"), frame = sheet.getBoundingClientRect();
    tip.hidden = !shape;
    if (!shape) return;
    tip.textContent = shape.dataset.tip;
    tip.style.left = `${clamp(event.clientX - frame.left + 14, 0, frame.width - tip.offsetWidth)}px`;
    tip.style.top = `${clamp(event.clientY - frame.top + 14, 0, frame.height - tip.offsetHeight)}px`;
  }

  let held = null;
  sheet.addEventListener("pointerdown", event => { held = pointed(event); describe(event); });
  sheet.addEventListener("pointermove", event => {
    if (!held || !event.buttons) return describe(event);
    const now = pointed(event);
    show(view.x + held.x - now.x, view.y + held.y - now.y);
  });
  sheet.addEventListener("pointerleave", event => { held = null; tip.hidden ||= event.pointerType === "mouse"; });
  sheet.addEventListener("dblclick", event => zoom(event.shiftKey ? 2 : 0.5, pointed(event)));
  sheet.addEventListener("wheel", event => {
    // On the whole site a plain scroll moves the page, so that the map never traps a reader.
    if (!event.ctrlKey && !event.metaKey && view.width >= 0.999 * whole.width) return;
    event.preventDefault();
    zoom(Math.exp(clamp(event.deltaY / 200, -0.3, 0.3)), pointed(event));
  }, {passive: false});
  for (const button of map.querySelectorAll("[data-zoom]")) {
    button.addEventListener("click", () => zoom(Number(button.dataset.zoom)));
  }
  map.addEventListener("change", ({target}) => {
    for (const group of sheet.querySelectorAll("[data-group]")) {
      if (group.dataset.group === target.value) group.classList.toggle("off", !target.checked);
    }
  });
  new ResizeObserver(() => zoom(1)).observe(sheet);
  matchMedia("print").addEventListener("change", () => zoom(1));
  map.classList.add("live");
}

// Paper cannot unfold a table. The diagnostics are printed only if the reader has opened them.
let opened = [];
addEventListener("beforeprint", () => {
  opened = [...document.querySelectorAll("section details:not([open]):has(table)")];
  opened.forEach(details => details.open = true);
});
addEventListener("afterprint", () => opened.forEach(details => details.open = false));
