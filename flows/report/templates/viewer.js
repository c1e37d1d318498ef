// Zooms and pans each layout by its viewBox, whose unit is 1 nm.
for (const viewer of document.querySelectorAll(".viewer")) {
  const svg = viewer.querySelector("svg");
  const box = svg.viewBox.baseVal;
  const whole = [box.x, box.y, box.width, box.height];
  const NARROWEST = 300, ROUND_A_SPOT = 12000;
  const perPixel = () => 1 / svg.getScreenCTM().a;
  const at = (event) =>
    new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());

  function show(x, y, width, height) {
    svg.setAttribute("viewBox", [x, y, width, height].join(" "));
    svg.style.setProperty("--per-pixel", perPixel());
    const most = 0.14 * perPixel(), decade = 10 ** Math.floor(Math.log10(most));
    const microns = decade * [5, 2, 1].find((step) => step * decade <= most);
    const bar = viewer.querySelector(".scale");
    bar.style.width = `${(1000 * microns) / perPixel()}px`;
    bar.textContent = `${Number(microns.toPrecision(1))} µm`;
  }

  function zoom(factor, about = { x: box.x + box.width / 2, y: box.y + box.height / 2 }) {
    factor = Math.min(Math.max(factor, NARROWEST / box.width), (4 * whole[2]) / box.width);
    const x = about.x + (box.x - about.x) * factor, y = about.y + (box.y - about.y) * factor;
    show(x, y, box.width * factor, box.height * factor);
  }

  function goTo(spot) {
    const [x, y, width, height] = ["x", "y", "width", "height"].map((key) =>
      Number(spot.querySelector("rect").getAttribute(key)));
    const side = Math.max(ROUND_A_SPOT, 2 * width, 2 * height);
    show(x + (width - side) / 2, y + (height - side) / 2, side, side);
    const places = viewer.querySelector('input[value="places"]');
    if (!places.checked) places.click();
    svg.querySelector(".chosen")?.classList.remove("chosen");
    spot.classList.add("chosen");
    viewer.scrollIntoView({ block: "center" });
  }

  svg.addEventListener("wheel", (event) => {
    event.preventDefault();
    zoom(Math.exp(event.deltaY * (event.deltaMode ? 0.05 : 0.002)), at(event));
  }, { passive: false });
  svg.addEventListener("dblclick", (event) => zoom(0.5, at(event)));

  let held = null;
  svg.addEventListener("pointerdown", (event) => {
    held = at(event);
    svg.setPointerCapture(event.pointerId);
  });
  svg.addEventListener("lostpointercapture", () => (held = null));
  svg.addEventListener("pointermove", (event) => {
    const now = at(event);
    if (held) show(box.x + held.x - now.x, box.y + held.y - now.y, box.width, box.height);
    viewer.querySelector("output").value =
      `${(now.x / 1000).toFixed(2)}, ${(-now.y / 1000).toFixed(2)} µm`;
  });

  const buttons = { in: () => zoom(0.5), out: () => zoom(2), fit: () => show(...whole) };
  for (const button of viewer.querySelectorAll("button")) {
    button.addEventListener("click", buttons[button.name]);
  }
  for (const tick of viewer.querySelectorAll("input")) {
    const layer = svg.querySelector(`[data-layer="${tick.value}"]`);
    tick.addEventListener("change", () => (layer.style.display = tick.checked ? "" : "none"));
  }
  for (const spot of svg.querySelectorAll(".spot")) {
    document.querySelector(`a[href="#${spot.id}"]`)?.addEventListener("click", (event) => {
      event.preventDefault();
      goTo(spot);
    });
  }
  new ResizeObserver(() => zoom(1)).observe(viewer);
}
