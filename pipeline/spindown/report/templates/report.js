// Sorting, filtering and picking in the table of segments. Names are only ever set as text.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const body = byId("table").tBodies[0];
const headings = [...byId("table").tHead.rows[0].cells];
const rows = [...body.rows]; // In the order of data.segments, however the table is sorted.
let picked = rows[0];

// The polar stereographic projection of report/extent.py.
function stereographic(lon, lat, [pole, meridian]) {
  const radians = Math.PI / 180;
  const radius = lat.map((value) => (2 / radians) * Math.tan(((90 - pole * value) * radians) / 2));
  const angle = lon.map((value) => (value - meridian) * radians);
  return [
    radius.map((r, k) => r * Math.sin(angle[k])),
    radius.map((r, k) => -pole * r * Math.cos(angle[k])),
  ];
}

function drawTrack({ map }) {
  const chart = new Chart(byId("track"), { ...map, heightFor: (width) => width * map.shape });
  for (const line of map.graticule) chart.line(...line, "axis");
  for (const [index, offset] of map.land) {
    const [lon, lat] = data.land[index];
    const moved = lon.map((value) => value + offset);
    chart.line(...(map.polar ? stereographic(moved, lat, map.polar) : [moved, lat]), "land");
  }
  for (const [x, y, text] of map.labels) {
    add(chart.plot, "text", { x: chart.x(x), y: chart.y(y) + 4, "text-anchor": "middle" }, text);
  }
  for (const [x, y] of map.track) {
    chart.line(x, y, "course");
    add(chart.plot, "circle", { cx: chart.x(x[0]), cy: chart.y(y[0]), r: 4, class: "start" });
  }
}

function drawVelocity(segment) {
  const values = [...segment.east, ...segment.north].filter((value) => value !== null);
  const [least, greatest] = [Math.min(...values), Math.max(...values)];
  const room = 0.05 * (greatest - least) + 0.001;
  const chart = new Chart(byId("velocity"), {
    x: [0, segment.days],
    y: [least - room, greatest + room],
    heightFor: (width) => Math.max(0.43 * width, 160),
    label: `Days since ${segment.start}`,
  });
  const days = evenly([0, segment.days], segment.east.length);
  chart.line(days, segment.east, "east");
  chart.line(days, segment.north, "north");
}

function drawSpectra(segment) {
  const chart = new Chart(byId("spectra"), {
    x: segment.frequencies,
    y: segment.decibels,
    heightFor: () => 240,
    label: "Frequency (cycles/day)",
  });
  const frequency = evenly(segment.frequencies, segment.periodogram.length);
  const inside = frequency.map((f) => segment.band.some(([low, high]) => low < f && f < high));
  // The dashes reach the band's first frequency, so that the two lines meet.
  const outside = inside.map((_, k) => !(inside[k - 1] && inside[k] && inside[k + 1]));
  const only = (chosen, values) => values.map((value, k) => (chosen[k] ? value : null));
  chart.line(frequency, segment.periodogram, "periodogram");
  for (const f of segment.inertial) chart.line([f, f], segment.decibels, "inertial");
  Object.entries(segment.tides).forEach(([name, f], k) => {
    const [x, y] = [chart.x(f), chart.y(segment.decibels[0])];
    add(chart.plot, "path", { d: `M${x} ${y}v-14`, "data-model": "tidal" });
    // The tides come in close pairs, so their names point away from each other.
    const [dx, anchor] = (k % 2 === 0) === f > 0 ? [-3, "end"] : [3, "start"];
    add(chart.plot, "text", { x: x + dx, y: y - 3, "text-anchor": anchor }, name);
  });
  byId("estimates").replaceChildren();
  for (const { model, spectrum, estimate } of segment.fits) {
    chart.line(frequency, only(inside, spectrum), "fit").dataset.model = model;
    chart.line(frequency, only(outside, spectrum), "outside").dataset.model = model;
    add(byId("estimates"), "span", { class: "key", "data-model": model }, estimate);
  }
}

function pick(row) {
  picked.removeAttribute("aria-current");
  picked = row;
  picked.setAttribute("aria-current", "true");
  const segment = data.segments[rows.indexOf(row)];
  byId("picked").hidden = false;
  byId("picked-title").textContent = segment.title;
  byId("picked-truth").textContent = segment.truth;
  drawTrack(segment);
  drawVelocity(segment);
  drawSpectra(segment);
}

function sortBy(heading) {
  const descending = heading.getAttribute("aria-sort") === "ascending";
  for (const other of headings) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", descending ? "descending" : "ascending");
  const collator = new Intl.Collator("en", { numeric: true });
  const compare = (a, b) =>
    "number" in a.dataset
      ? a.dataset.number - b.dataset.number
      : collator.compare(a.textContent, b.textContent);
  const cell = (row) => row.cells[heading.cellIndex];
  body.append(...[...rows].sort((a, b) => (descending ? -1 : 1) * compare(cell(a), cell(b))));
}

function filter() {
  const words = byId("filter").value.toLowerCase().split(/[\s_]+/);
  for (const row of rows) {
    const cells = [...row.querySelectorAll("[data-search]")];
    const text = cells.map((cell) => cell.textContent.toLowerCase()).join(" ");
    const barred = byId("usable-only").checked && row.classList.contains("unusable");
    row.hidden = barred || !words.every((word) => text.includes(word));
  }
  byId("shown").textContent = `${rows.filter((row) => !row.hidden).length} of ${rows.length}`;
}

function onKey(event) {
  const visible = [...body.rows].filter((row) => !row.hidden);
  const step = { ArrowDown: 1, ArrowUp: -1, Enter: 0, " ": 0 }[event.key];
  const row = visible[visible.indexOf(event.target) + step];
  if (!row) return;
  event.preventDefault();
  row.focus();
  pick(row);
}

for (const heading of headings) heading.addEventListener("click", () => sortBy(heading));
for (const row of rows) row.addEventListener("click", () => pick(row));
for (const image of document.images) {
  image.addEventListener("click", () => image.classList.toggle("enlarged"));
}
body.addEventListener("keydown", onKey);
byId("filter").addEventListener("input", filter);
byId("usable-only").addEventListener("change", filter);
window.addEventListener("resize", () => pick(picked));
filter();
pick(picked);
