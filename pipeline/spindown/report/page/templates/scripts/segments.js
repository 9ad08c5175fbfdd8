// The table of segments, and the charts of the one that is picked.
// A row is an index into the columns of the listed segments.

const listed = data.segments;
const column = listed.columns;
const allRows = indices(column.rank.length);
const rowsOfCell = indicesBy(listed.cell);
const rowOfRank = new Map(allRows.map((row) => [column.rank[row], row]));
const curvesOfRank = new Map(data.drawn.map((curves) => [curves.rank, curves]));
const MOST_ROWS = 1000; // in the table at once
const PRINTED_ROWS = 20; // as in print.css

const idOf = (row) => listed.ids[column.id[row]];
const curvesOf = (row) => curvesOfRank.get(column.rank[row]);
const daysOf = (row) => (column.end_time[row] - column.start_time[row]) / 86400;
const startOf = (row) => isoTime(column.start_time[row]).slice(0, 10);
const flagsOf = (row) =>
  Object.keys(data.flags).filter((name) => column[`flags_${data.main}`][row] & data.flags[name]);
const notesOf = (row) =>
  [...(listed.short[row] ? ["short"] : []), ...flagsOf(row)].join(", ").replaceAll("_", " ");
const endsOf = (row) =>
  ["lower", "upper"].map((end) => column[`damping_timescale_${end}_${data.main}`][row]);
const plotCommand = (choice) => `spindown plot --results . ${choice}`;

// For each heading's `data-column`: the value to sort by, and the text to show.
function fieldOf({ column: name, model }) {
  const own = (row) => column[model ? `${name}_${model}` : name][row];
  const atCap = (row) => column[`flags_${model}`][row] & data.flags.damping_at_floor;
  return {
    rank: [own, (row) => `${own(row)}${curvesOf(row) ? " ●" : ""}`],
    id: [idOf, idOf],
    damping_timescale: [own, (row) => `${atCap(row) ? "≥ " : ""}${number(own(row))}`],
    interval: [(row) => endsOf(row)[0], (row) => interval(...endsOf(row))],
    log_likelihood_difference: [own, (row) => withMinus(own(row).toFixed(1))],
    start_time: [own, startOf],
    days: [daysOf, (row) => daysOf(row).toFixed(0)],
    lat: [own, (row) => latitude(own(row), 1)],
    lon: [own, (row) => longitude(own(row), 1)],
    variability: [own, (row) => number(own(row), 2)],
    flags: [notesOf, notesOf],
  }[name];
}

const headings = [...byId("table").tHead.rows[0].cells];
const tableBody = byId("table").tBodies[0];

function sorted(rows) {
  const heading = headings.find((one) => one.hasAttribute("aria-sort"));
  if (!heading) return rows;
  const [value] = fieldOf(heading.dataset);
  const sign = heading.getAttribute("aria-sort") === "ascending" ? 1 : -1;
  const { compare } = new Intl.Collator("en", { numeric: true });
  return rows.toSorted(
    (a, b) =>
      sign * (typeof value(a) === "string" ? compare(value(a), value(b)) : value(a) - value(b)),
  );
}

// How well a row serves as the first to be shown.
const merit = (row) => 8 * Boolean(curvesOf(row)) - listed.doubt[row];

let searchTexts;

function rowsMatching(text) {
  searchTexts ??= allRows.map((row) =>
    `${idOf(row)} ${startOf(row)} ${notesOf(row)}`.toLowerCase(),
  );
  const drifter = listed.ids.indexOf(text);
  if (drifter >= 0) return allRows.filter((row) => column.id[row] === drifter);
  const words = text.toLowerCase().split(/[\s_]+/);
  return allRows.filter((row) => words.every((word) => searchTexts[row].includes(word)));
}

// Say what became of the drifters that a search names, where the table cannot.
function searchNote(text, rows) {
  const [name, reason, detail] =
    data.setAside.find(([id]) => id === text) ??
    (rows.length ? [] : data.setAside.find(([id]) => id.includes(text))) ??
    [];
  if (name !== undefined)
    return `Drifter ${name} was set aside, as ${reason}${detail ? `: ${detail}` : ""}.`;
  const exact = listed.ids.indexOf(text);
  const drifter =
    exact >= 0 || rows.length ? exact : listed.ids.findIndex((id) => id.includes(text));
  const isPartial = allRows.length < listed.total;
  if (drifter >= 0 && rows.length < listed.perDrifter[drifter]) {
    const id = listed.ids[drifter];
    const quoted = /^[\w.]+$/.test(id) ? ` ${id}` : `='${id.replaceAll("'", "'\\''")}'`;
    return `Drifter ${id} has ${counted(listed.perDrifter[drifter], "fitted segment")}, of which this page lists ${rows.length || "none"}. To draw the first, run this in the results folder: ${plotCommand(`--id${quoted} --number 1`)}`;
  }
  const among = isPartial
    ? `the ${commas(allRows.length)} listed segments, of ${commas(listed.total)} fitted`
    : `all ${counted(listed.total, "fitted segment")}`;
  return `${rows.length ? commas(rows.length) : "No"} ${rows.length > 1 ? "matches" : "match"} among ${among}.`;
}

// The rows that a choice lists, and a sentence that says which they are.
function listFor(choice) {
  if (choice.search) {
    const rows = rowsMatching(choice.search);
    return [rows, searchNote(choice.search, rows)];
  }
  if (choice.list === "top") {
    const rows = allRows.slice(0, Math.min(data.settings.plots.table_rows, listed.total));
    const which = rows.length < listed.total ? `The ${commas(rows.length)} top-ranked of ` : "";
    return [rows, `${which}${counted(listed.total, "fitted segment")}${which ? "" : " in all"}.`];
  }
  const subset = subsetOf(choice);
  const rows = (rowsOfCell.get(choice.cell) ?? []).filter(
    (row) => listed.subsets[row] & (1 << subset),
  );
  const fitted = cellColumns.n_fitted[recordOf(choice.cell, subset)] ?? 0;
  const place = [cellName(choice.cell), subsetName(choice)].filter(Boolean).join(", ");
  const capped =
    rows.length < fitted
      ? ` This run is large, so the page lists only ${rows.length}; segments.csv has them all.`
      : "";
  return [
    rows.sort((a, b) => merit(b) - merit(a)),
    `${counted(fitted, "fitted segment")} at ${place}.${capped}`,
  ];
}

// Fill the table, and return all of its rows in order.
function fillTable(choice) {
  const [found, note] = listFor(choice);
  const rows = sorted(
    byId("used-only").checked ? found.filter((row) => listed.contributes[row]) : found,
  );
  const texts = headings.map((heading) => fieldOf(heading.dataset)[1]);
  tableBody.replaceChildren();
  for (const row of rows.slice(0, MOST_ROWS)) {
    const line = add(tableBody, "tr", {
      tabindex: -1,
      "data-row": row,
      class: listed.contributes[row] ? "" : "left-out",
    });
    headings.forEach((heading, k) => add(line, "td", { class: heading.className }, texts[k](row)));
  }
  const hidden = found.length - rows.length;
  byId("shown").textContent = [
    note,
    hidden
      ? `${commas(hidden)} that the result leaves out ${hidden > 1 ? "are" : "is"} hidden.`
      : "",
    rows.length > MOST_ROWS
      ? `The table shows the first ${commas(MOST_ROWS)}, and its CSV file has all.`
      : "",
  ]
    .join(" ")
    .trim();
  byId("shortened").textContent =
    rows.length > PRINTED_ROWS
      ? `Shortened for print: these are the first ${PRINTED_ROWS} of ${commas(rows.length)} rows.`
      : "";
  byId("table-frame").hidden = byId("table-notes").hidden = !rows.length;
  byId("table-frame").scrollTop = 0;
  return rows;
}

// Mark the picked row. It is the table's only stop for the Tab key.
function markRow(row) {
  for (const line of tableBody.rows) {
    line.tabIndex = -1;
    line.removeAttribute("aria-current");
  }
  const line = tableBody.querySelector(`[data-row="${row}"]`);
  line?.setAttribute("aria-current", "true");
  (line ?? tableBody.rows[0])?.setAttribute("tabindex", 0);
  const frame = byId("table-frame");
  const below = line && line.offsetTop - frame.scrollTop;
  if (below < 0 || below > frame.clientHeight)
    frame.scrollTop = line.offsetTop - frame.clientHeight / 2;
}

const trackOf = (row) => curvesOf(row) && [curvesOf(row).lon, curvesOf(row).lat].map(valuesOf);

function showSegment(row) {
  markRow(row);
  byId("picked").hidden = row === null;
  if (row === null) return;
  const curves = curvesOf(row);
  const truth = column.true_damping_timescale?.[row];
  byId("picked-title").textContent = `Rank ${column.rank[row]}, drifter ${idOf(row)}`;
  byId("picked-facts").textContent = [
    `${daysOf(row).toFixed(0)} days from ${startOf(row)}, about ${latitude(column.lat[row], 1)} ${longitude(column.lon[row], 1)}.`,
    listed.contributes[row] ? "" : "The result leaves it out.",
    truth ? `Simulated, with a true timescale of ${number(truth)} days.` : "",
  ].join(" ");
  byId("picked-flags").replaceChildren();
  for (const flag of flagsOf(row)) {
    const [link, meaning] = [
      `#flag-${flag}`,
      byId(`flag-${flag}`)?.cells[1].textContent.trim() ?? "",
    ];
    const entry = add(byId("picked-flags"), "li");
    add(entry, "a", { href: link }, flag.replaceAll("_", " "));
    entry.append(`: ${meaning}`);
  }
  byId("command").textContent = plotCommand(`--rank ${column.rank[row]}`);
  byId("charts").hidden = !curves;
  byId("not-drawn").hidden = Boolean(curves);
  byId("thinned").hidden = !curves?.thinned;
  if (!curves) return;
  drawTrack(...trackOf(row));
  drawVelocity(curves, daysOf(row), startOf(row));
  drawSpectra(curves);
}

function segmentsCsv(rows) {
  const columns = { ...column, id: idOf };
  for (const name of ["start_time", "end_time"])
    columns[name] = (row) => isoTime(column[name][row]);
  for (const name of ["pooled", `usable_${data.main}`])
    columns[name] = (row) => Boolean(column[name][row]);
  return csvText(columns, rows);
}

// `pick` takes a row, and `relist` fills the table again.
function listenToTable(pick, relist) {
  for (const heading of headings) {
    heading.addEventListener("click", () => {
      const descending = heading.getAttribute("aria-sort") === "ascending";
      for (const other of headings) other.removeAttribute("aria-sort");
      heading.setAttribute("aria-sort", descending ? "descending" : "ascending");
      relist();
    });
  }
  byId("used-only").addEventListener("change", relist);
  tableBody.addEventListener(
    "click",
    ({ target }) => target.closest("tr") && pick(Number(target.closest("tr").dataset.row)),
  );
  tableBody.addEventListener("keydown", (event) => {
    const lines = [...tableBody.rows];
    const step = {
      ArrowDown: 1,
      ArrowUp: -1,
      PageDown: 10,
      PageUp: -10,
      Home: -MOST_ROWS,
      End: MOST_ROWS,
      Enter: 0,
      " ": 0,
    }[event.key];
    if (step === undefined) return;
    event.preventDefault();
    const line = lines[clamp(lines.indexOf(event.target) + step, 0, lines.length - 1)];
    line.focus();
    pick(Number(line.dataset.row));
  });
}
