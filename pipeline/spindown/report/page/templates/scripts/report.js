// The reader's choice, which the address holds, and all that follows it.

const layerNamed = (name) => data.map.layers.find((layer) => layer.name === name);
const MENUS = {
  show: data.map.layers.map((layer) => layer.name),
  season: data.map.seasons,
  drogue: data.map.drogues,
};
const choice = {}; // The menus' values, and `cell`, `list`, `search` and `row`.
let tableRows = [];

// The page opens on the cell that has the most data behind a firm estimate.
function firstCell() {
  const [layer] = data.map.layers;
  const score = (record) =>
    1e9 * (layer.shade[record] !== NO_SHADE) +
    1e8 * !layer.marks[record] +
    cellColumns[layer.support.segments][record] +
    1e-9 * cellColumns.n_fitted[record];
  return data.map.cell[
    recordsOfSubset.get(0).reduce((best, record) => (score(record) > score(best) ? record : best))
  ];
}

function linkTo({ cell, row, list, search, ...menus }) {
  const [lon, lat] = middleOf(cell);
  const parts = [`cell=${Number(lat.toFixed(4))},${Number(lon.toFixed(4))}`];
  for (const [name, [usual]] of Object.entries(MENUS))
    if (menus[name] !== usual) parts.push(`${name}=${menus[name]}`);
  if (list === "top") parts.push("list=top");
  if (search) parts.push(`search=${encodeURIComponent(search)}`);
  if (row !== null) parts.push(`segment=${column.rank[row]}`);
  return `#${parts.join("&")}`;
}

// Take the choice from the address. Whatever it lacks, or gets wrong, has its usual value.
function followLink() {
  const given = new URLSearchParams(location.hash.slice(1));
  const row = rowOfRank.get(Number(given.get("segment"))) ?? null;
  const [lat, lon] = given.get("cell")?.split(",").map(Number) ?? [];
  const cell = cellAt(lon, lat) ?? (row === null ? firstCell() : listed.cell[row]);
  const menus = Object.entries(MENUS).map(([name, values]) => [
    name,
    values.find((one) => one === given.get(name)) ?? values[0],
  ]);
  // A map with no value in any cell opens on single segments instead.
  const isBlank = data.map.layers[0].shade.every((shade) => shade === NO_SHADE);
  const list = given.get("list") === "top" || (isBlank && !given.has("cell")) ? "top" : "cell";
  bringIntoView(cell);
  change({ ...Object.fromEntries(menus), cell, row, list, search: given.get("search") ?? "" });
  if (row !== null) byId("picked").scrollIntoView();
  else if (given.has("cell") || given.has("show")) byId("atlas").scrollIntoView();
}

function showCell(layer) {
  const record = recordOf(choice.cell, subsetOf(choice));
  describeCell(byId("cell"), layer, choice.cell, choice, true);
  drawLikelihood(layer.support.kind === "pooled" ? record : undefined);
  byId("cell-values").hidden = record === undefined;
  const body = byId("cell-values").querySelector("tbody");
  body.replaceChildren();
  for (const one of data.map.layers) {
    const estimate = estimateOf(one, record);
    if (!estimate) continue;
    const line = add(body, "tr");
    add(line, "th", { scope: "row" }, one.title);
    add(add(line, "td", {}, estimate.value), "small", {}, estimate.interval);
  }
}

// Show the choice with these changes. The table is filled anew unless only the row has changed.
function change(changes = {}) {
  Object.assign(choice, changes);
  const layer = layerNamed(choice.show);
  if (Object.keys(changes).join() !== "row") {
    for (const name of Object.keys(MENUS)) byId(name).value = choice[name];
    for (const button of document.getElementsByName("list"))
      button.checked = !choice.search && button.value === choice.list;
    if (byId("filter").value.trim() !== choice.search) byId("filter").value = choice.search;
    showCell(layer);
    tableRows = fillTable(choice);
    const best = tableRows
      .slice(0, MOST_ROWS)
      .reduce((a, b) => (a === null || merit(b) > merit(a) ? b : a), null);
    if (!tableRows.includes(choice.row)) choice.row = best;
  }
  showSegment(choice.row);
  drawMap({
    layer,
    subset: subsetOf(choice),
    cell: choice.cell,
    dots: tableRows
      .slice(0, MOST_ROWS)
      .map((row) => [column.lon[row], column.lat[row], colourOf(layer, column[layer.dots]?.[row])]),
    dotsInCell: !choice.search && choice.list === "cell",
    track: choice.row !== null && trackOf(choice.row),
  });
  byId("cell-link").href = linkTo({ ...choice, row: null, list: "cell", search: "" });
  byId("segment-link").href = linkTo(choice);
}

// The same, for a choice that the reader has made.
function choose(changes) {
  change(changes);
  try {
    history.replaceState(
      null,
      "",
      "row" in changes ? linkTo(choice) : linkTo({ ...choice, row: null }),
    );
  } catch {
    // A page inside another, as in Snakemake's report, may not change its address.
  }
}

// On a narrow screen a tap enlarges a figure about the point that was tapped.
function enlarge({ target: image, clientX, clientY }) {
  const before = image.getBoundingClientRect();
  const [x, y] = [(clientX - before.left) / before.width, (clientY - before.top) / before.height];
  image.classList.toggle("enlarged");
  const after = image.getBoundingClientRect();
  if (after.width === before.width) return;
  image.parentElement.scrollLeft = x * after.width - image.parentElement.clientWidth / 2;
  scrollBy(0, after.top + y * after.height - clientY);
}

async function copy(button) {
  const text = byId(button.dataset.copy);
  getSelection().selectAllChildren(text);
  try {
    await navigator.clipboard.writeText(text.innerText);
    button.textContent = "Copied";
  } catch {
    button.textContent = "Selected: now copy it";
  }
}

// Say so under each table that is wider than the screen.
function noteWideTables() {
  for (const frame of document.querySelectorAll(".scroll:has(table)")) {
    frame.classList.toggle("overflows", frame.scrollWidth > frame.clientWidth + 1);
  }
}

document.body.classList.add("live");
frameMap();
followLink();
listenToMap(
  (cell) => choose({ cell, list: "cell", search: "" }),
  (element, cell) => describeCell(element, layerNamed(choice.show), cell, choice, false),
);
listenToTable(
  (row) => choose({ row }),
  () => change(),
);
for (const name of Object.keys(MENUS))
  byId(name).addEventListener("change", ({ target }) => choose({ [name]: target.value }));
for (const button of document.getElementsByName("list")) {
  button.addEventListener("change", () => choose({ list: button.value, search: "" }));
}
byId("filter").addEventListener("input", ({ target }) => choose({ search: target.value.trim() }));
for (const button of document.querySelectorAll("[data-csv]")) {
  const name = button.dataset.csv;
  const make =
    { map: mapCsv, segments: () => segmentsCsv(tableRows) }[name] ?? (() => data.tables[name]);
  button.addEventListener("click", () => download(name, make()));
}
for (const button of document.querySelectorAll("[data-copy]"))
  button.addEventListener("click", () => copy(button));
for (const image of document.images) image.addEventListener("click", enlarge);
const sizes = new ResizeObserver(noteWideTables);
for (const table of document.querySelectorAll(".scroll, .scroll table")) sizes.observe(table);

addEventListener("hashchange", () => location.hash.includes("=") && followLink());
addEventListener("resize", () => {
  // A phone's window changes its height as it scrolls, and printing scales what is there.
  if ([0, globe.width].includes(globe.canvas.clientWidth) || matchMedia("print").matches) return;
  frameMap();
  change();
});
addEventListener("beforeprint", () => {
  const closed = [...document.querySelectorAll("details:not([open])")];
  for (const details of closed) details.open = true;
  addEventListener("afterprint", () => closed.forEach((details) => (details.open = false)), {
    once: true,
  });
});
