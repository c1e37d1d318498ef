// Shows the values of the simulated point that is nearest to the pointer, under each plot.
for (const plot of document.querySelectorAll(".plot[data-readings]")) {
  const readings = JSON.parse(plot.dataset.readings);
  const [picture, cursor, output] = plot.children;

  function read(event) {
    const { left, width } = picture.getBoundingClientRect();
    const apart = ([share]) => Math.abs(share - (event.clientX - left) / width);
    const [share, words] = readings.reduce((a, b) => (apart(b) < apart(a) ? b : a));
    cursor.style.left = `${100 * share}%`;
    output.value = words;
    plot.classList.add("read");
  }

  picture.addEventListener("pointerdown", read);
  picture.addEventListener("pointermove", read);
  picture.addEventListener("mouseleave", () => plot.classList.remove("read"));
}
