// What is known of each cell of the map, in words.
// A cell is a number, counted from 90°S and 180°W. A record is one cell in one drogue and season.

const { degrees, columns: cellColumns } = data.map;
const GRID = { rows: Math.round(180 / degrees), columns: Math.round(360 / degrees) };
const NO_SHADE = 255;

const recordsOfSubset = indicesBy(data.map.subset);
const recordNumbers = new Map(
  Array.from(data.map.cell, (cell, k) => [256 * cell + data.map.subset[k], k]),
);
const recordOf = (cell, subset) => recordNumbers.get(256 * cell + subset);
const subsetOf = ({ drogue, season }) =>
  data.map.drogues.indexOf(drogue) * data.map.seasons.length + data.map.seasons.indexOf(season);
const subsetName = ({ drogue, season }) =>
  [season, drogue].filter((one) => !["year", "all"].includes(one)).join(", ");

function cellAt(lon, lat) {
  if (!(Math.abs(lat) <= 90 && Number.isFinite(lon))) return null;
  const row = Math.min(Math.floor((lat + 90) / degrees), GRID.rows - 1);
  return row * GRID.columns + modulo(Math.floor((lon + 180) / degrees), GRID.columns);
}

const middleOf = (cell) => [
  -180 + degrees * ((cell % GRID.columns) + 0.5),
  -90 + degrees * (Math.floor(cell / GRID.columns) + 0.5),
];

function cellName(cell) {
  const [lon, lat] = middleOf(cell);
  const span = (write, middle) =>
    `${write(middle - degrees / 2)} to ${write(middle + degrees / 2)}`;
  return `${span(latitude, lat)}, ${span(longitude, lon)}`;
}

const marksOf = (layer, record) =>
  Object.keys(data.map.marks).filter((name) => layer.marks[record] & data.map.marks[name].bit);

// A layer's value in a record as text, with its interval; or null if it has none.
function estimateOf(layer, record) {
  if (record === undefined) return null;
  const marks = marksOf(layer, record);
  if (marks.includes("noOscillation")) return { value: "no oscillation", interval: "", marks };
  if (layer.shade[record] === NO_SHADE) return null;
  const column = cellColumns[layer.name];
  const [lower, upper] = layer.ends.map((name) => cellColumns[name]?.[record] ?? NaN);
  const isPooled = layer.support.kind === "pooled";
  let value = column instanceof Int32Array ? commas(column[record]) : number(column[record]);
  if (marks.includes("atLeast")) value = `at least ${isPooled ? number(lower) : value}`;
  if (marks.includes("atMost")) value = `at most ${number(upper)}`;
  return {
    value: `${value} ${layer.units}`.trim(),
    interval: interval(lower, upper),
    lower,
    upper,
    marks,
  };
}

function supportOf({ support }, record) {
  const [segments, drifters] = [support.segments, support.drifters].map(
    (name) => cellColumns[name]?.[record],
  );
  const independent =
    support.kind === "pooled" && segments > 1 && cellColumns.pooled_n_independent?.[record];
  return [
    counted(segments, `${support.kind} segment`),
    drifters ? ` from ${counted(drifters, "drifter")}` : "",
    independent
      ? independent < 1.5
        ? ", worth a single observation"
        : `, worth ${number(independent, 2)} independent ones`
      : "",
  ].join("");
}

// Sentences that say why a cell has no value, and what would give it one.
function whyEmpty(layer, cell, choice) {
  const record = recordOf(cell, subsetOf(choice));
  if (record === undefined)
    return recordOf(cell, 0) === undefined ? whyNoSegment(cell) : whyNoneChosen(cell, choice);
  const { kind } = layer.support;
  const { min_segments, min_drifters } = data.settings.atlas;
  const [segments, drifters] = [layer.support.segments, layer.support.drifters].map(
    (name) => cellColumns[name]?.[record],
  );
  const fitted = cellColumns.n_fitted[record];
  if (segments >= min_segments && !(drifters < min_drifters)) {
    if (layer.name === "tidal_kinetic_energy")
      return [
        "Too few of its segments have a tide in their band.",
        "A higher `fit.band.upper` would take the tides in.",
      ];
    if (drifters === undefined)
      return [
        `Its segments come from fewer than ${counted(min_drifters, "drifter")}.`,
        "More drifters would fill it, or a lower `atlas.min_drifters`.",
      ];
    return [
      "Its segments set no limit on the value, either way.",
      "More segments would fill it, or a larger `atlas.cell_degrees`.",
    ];
  }
  const sentences = [
    `It has ${supportOf(layer, record).replace(/, worth.*/, "")}, and needs ${min_segments} from ${counted(min_drifters, "drifter")}.`,
  ];
  const count = (flag) => data.map.flagged[flag][record];
  const [commonest] = data.settings[kind === "pooled" ? "unpooled" : "unusable"]
    .filter(count)
    .sort((a, b) => count(b) - count(a));
  if (fitted > segments) {
    const cause = commonest
      ? `, most often for the flag \`${commonest}\`. ${data.advice[commonest] ?? ""}`
      : kind === "usable" && data.segments.short.includes(1)
        ? ", as short segments enter no median."
        : ".";
    sentences.push(
      `Of its ${counted(fitted, "fitted segment")}, ${commas(fitted - segments)} cannot be used${cause}`,
    );
  }
  const lower = segments < min_segments ? "min_segments" : "min_drifters";
  const settings = segments
    ? `, or a larger \`atlas.cell_degrees\`, or a lower \`atlas.${lower}\``
    : "";
  return [
    ...sentences,
    `More ${kind === "pooled" ? "drifters" : "usable segments"} here would fill it${settings}.`,
  ];
}

const inertialPeriod = (cell) => 1 / Math.abs(2.0055 * Math.sin(middleOf(cell)[1] * RADIANS)); // days

function whyNoSegment(cell) {
  const { periods, min_periods } = data.settings.segments;
  const days = (count) => `${commas(Number((count * inertialPeriod(cell)).toPrecision(2)))} days`;
  const shorter =
    min_periods || periods <= 15 ? "" : ` With \`segments.min_periods: 15\`, ${days(15)} would do.`;
  return [
    "No fitted segment has its mean position here.",
    `At sea, a segment at this latitude takes about ${days(min_periods ?? periods)} of one drifter’s record.${shorter}`,
  ];
}

function whyNoneChosen(cell, choice) {
  const { max_season_days } = data.settings.atlas;
  const tooLong =
    choice.season !== "year" &&
    data.settings.segments.periods * inertialPeriod(cell) > max_season_days;
  return [
    `It has ${counted(cellColumns.n_fitted[recordOf(cell, 0)], "fitted segment")}, but none for “${subsetName(choice)}”.`,
    tooLong
      ? `Segments here last over ${max_season_days} days, and so have no season. Raise \`atlas.max_season_days\`, or lower \`segments.periods\`.`
      : "Choose “All year” and “Any” to see them.",
  ];
}

// Fill an element with a cell's value, interval, data and warnings: in brief, or with their reasons.
function describeCell(element, layer, cell, choice, inFull) {
  const record = recordOf(cell, subsetOf(choice));
  const estimate = estimateOf(layer, record);
  element.replaceChildren();
  add(element, inFull ? "h3" : "p", { class: "place" }, cellName(cell));
  if (inFull)
    add(
      element,
      "p",
      { class: "aside" },
      [layer.title, subsetName(choice)].filter(Boolean).join(", "),
    );
  const line = add(element, "p", { class: "value" });
  add(line, "strong", {}, estimate?.value ?? "No value");
  if (!estimate) {
    for (const text of whyEmpty(layer, cell, choice).slice(0, inFull ? undefined : 1))
      addSentence(element, "p", text);
    return;
  }
  if (estimate.interval) add(line, "span", {}, ` 95% interval: ${estimate.interval}`);
  const likeliest = cellColumns[layer.name][record];
  if (
    inFull &&
    layer.support.kind === "pooled" &&
    estimate.value.startsWith("at") &&
    likeliest > 0.15 &&
    likeliest < 25
  ) {
    add(element, "p", {}, `The most likely value is ${number(likeliest, 2)} days.`);
  }
  add(element, "p", { class: "support" }, supportOf(layer, record));
  for (const mark of estimate.marks.filter((name) => inFull || name !== "noOscillation")) {
    const words = mark === "uncertain" ? whyUncertain(estimate) : data.marks[mark];
    add(element, "p", { class: "warning" }, inFull ? words : data.map.marks[mark].label);
  }
  const truth = cellColumns.true_damping_timescale?.[record];
  if (truth && estimate.interval && layer.units === "days") {
    const verdict = estimate.lower <= truth && truth <= estimate.upper ? "inside" : "outside";
    add(
      element,
      "p",
      {},
      `The simulation’s truth is ${number(truth)} days, ${verdict} the interval.`,
    );
  }
}

function whyUncertain({ lower, upper }) {
  const factor = upper / lower;
  const reason = Number.isFinite(factor)
    ? `The interval spans a factor of ${number(factor, 2)}`
    : lower <= upper
      ? "The interval is open"
      : "There is no interval";
  return `${reason}, so do not read much into the value.`;
}

function mapCsv() {
  const { drogues, seasons, subset, cell } = data.map;
  const place = {
    lat: (k) => middleOf(cell[k])[1],
    lon: (k) => middleOf(cell[k])[0],
    drogue: (k) => drogues[Math.floor(subset[k] / seasons.length)],
    season: (k) => seasons[subset[k] % seasons.length],
  };
  return csvText({ ...place, ...cellColumns }, indices(cell.length));
}
