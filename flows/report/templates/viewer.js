// Zooms and pans each layout by its viewBox, whose unit is 1 nm.
for (const viewer of document.querySelectorAll(".viewer")) {
  const svg = viewer.querySelector("svg");
  const bar = svg.querySelector(".scale");
  const box = svg.viewBox.baseVal;
  const whole = [box.x, box.y, box.width, box.height];
  const NARROWEST = 300, ROUND_A_SPOT = 12000;
  const perPixel = () => 1 / svg.getScreenCTM().a;
  const at = (event) =>
    new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());

  function show(x, y, width, height) {
    svg.setAttribute("viewBox", [x, y, width, height].join(" "));
    svg.style.setProperty("--per-pixel", perPixel());
    // The bar is part of the drawing, so it is right at any size that the page is printed in.
    const most = 140 * perPixel(), decade = 10 ** Math.floor(Math.log10(most));
    const length = decade * [5, 2, 1].find((step) => step * decade <= most);
    bar.setAttribute("transform", `translate(${x + 12 * perPixel()} ${y + height - 12 * perPixel()})`);
    bar.querySelector("line").setAttribute("x2", length);
    bar.querySelector("text").textContent = `${Number((length / 1000).toPrecision(1))} µm`;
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

  function drag(held, now) {
    show(box.x + held.x - now.x, box.y + held.y - now.y, box.width, box.height);
  }

  // A plain wheel and one finger scroll the page. A pinch on a touchpad comes as a wheel with Ctrl.
  svg.addEventListener("wheel", (event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    zoom(Math.exp(event.deltaY * (event.deltaMode ? 0.05 : 0.002)), at(event));
  }, { passive: false });
  svg.addEventListener("dblclick", (event) => zoom(0.5, at(event)));

  let pinch = null;
  function touched(event) {
    if (event.touches.length !== 2) return (pinch = null);
    event.preventDefault();
    const [a, b] = event.touches;
    const middle = { clientX: (a.clientX + b.clientX) / 2, clientY: (a.clientY + b.clientY) / 2 };
    const span = Math.hypot(a.clientX - b.clientX, a.clientY - b.clientY) || 1;
    pinch ??= { span, held: at(middle) };
    zoom(pinch.span / span);
    drag(pinch.held, at(middle));
    pinch.span = span;
  }
  for (const kind of ["touchstart", "touchmove", "touchend", "touchcancel"]) {
    svg.addEventListener(kind, touched, { passive: false });
  }

  let held = null;
  svg.addEventListener("pointerdown", (event) => {
    if (event.pointerType === "touch") return;
    held = at(event);
    svg.setPointerCapture(event.pointerId);
  });
  svg.addEventListener("lostpointercapture", () => (held = null));
  svg.addEventListener("pointermove", (event) => {
    const now = at(event);
    if (held) drag(held, now);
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
