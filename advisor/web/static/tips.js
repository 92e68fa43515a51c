// Show a chart's values at once beside the pointer. They are in each column's title, which a browser is slow to show.

const tip = Object.assign(document.createElement("div"), { id: "tip", hidden: true });
const GAP = 14;
document.body.append(tip);

document.addEventListener("pointermove", ({ target, clientX, clientY }) => {
  const column = target.closest?.(".column");
  tip.hidden = !column;
  if (!column) return;
  const title = column.querySelector("title");
  if (title) {
    column.dataset.values = title.textContent;
    title.remove(); // or the browser would show it too
  }
  tip.textContent = column.dataset.values;
  const fitsRight = clientX + GAP + tip.offsetWidth < innerWidth;
  tip.style.left = `${fitsRight ? clientX + GAP : Math.max(clientX - GAP - tip.offsetWidth, 0)}px`;
  tip.style.top = `${Math.min(clientY + GAP, innerHeight - tip.offsetHeight)}px`;
});
document.addEventListener("scroll", () => (tip.hidden = true));
