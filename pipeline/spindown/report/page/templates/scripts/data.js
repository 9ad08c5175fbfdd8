// The page's data, and small helpers. Names from the data are only ever set as text.

const ARRAYS = {
  i1: Int8Array,
  u1: Uint8Array,
  i2: Int16Array,
  u2: Uint16Array,
  i4: Int32Array,
  u4: Uint32Array,
  f4: Float32Array,
  f8: Float64Array,
};

// The inverse of `pack` and `curves` in packing.py.
async function unpack(text) {
  const letters = atob(text);
  const packed = new Uint8Array(letters.length);
  for (let k = 0; k < packed.length; k++) packed[k] = letters.charCodeAt(k);
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  let next = bytes.indexOf(10) + 1;
  return JSON.parse(new TextDecoder().decode(bytes.subarray(0, next)), (_, value) => {
    if (!value?.$array) return value;
    const array = new ARRAYS[value.$array](value.length);
    const own = new Uint8Array(array.buffer);
    const size = array.BYTES_PER_ELEMENT;
    for (let byte = 0; byte < size; byte++) {
      for (let k = byte; k < own.length; k += size) own[k] = bytes[next++];
    }
    return array;
  });
}

const valuesOf = ({ $curve, low, step }) =>
  Array.from($curve, (k) => (k < 0 ? NaN : low + k * step));

const byId = (id) => document.getElementById(id);
const data = await unpack(byId("data").textContent);

function add(parent, tag, attributes = {}, text = undefined) {
  const element = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  if (text !== undefined) element.textContent = text;
  return parent.appendChild(element);
}

// Add a sentence in which backticks mark code.
function addSentence(parent, tag, text, attributes = {}) {
  const element = add(parent, tag, attributes);
  text
    .split("`")
    .forEach((part, k) => (k % 2 ? add(element, "code", {}, part) : element.append(part)));
  return element;
}

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const modulo = (value, period) => ((value % period) + period) % period;
const indices = (length) => Array.from({ length }, (_, k) => k);
// `count` values in equal steps from first to last.
const evenly = ([first, last], count) =>
  indices(count).map((k) => first + ((last - first) * k) / (count - 1));

function range(values) {
  const known = values.filter(Number.isFinite);
  return [Math.min(...known), Math.max(...known)];
}

// A Map from each key to the indices that have it.
function indicesBy(keys) {
  const groups = new Map();
  keys.forEach((key, k) => (groups.get(key) ?? groups.set(key, []).get(key)).push(k));
  return groups;
}

// Numbers as a reader sees them. These follow formatting.py.

const withMinus = (text) => (/[1-9]/.test(text) ? text.replace("-", "−") : text.replace("-", ""));
const commas = (count) => count.toLocaleString("en");
const counted = (count, noun) => `${commas(count)} ${noun}${count === 1 ? "" : "s"}`;
const isoTime = (seconds) => new Date(1000 * seconds).toISOString().replace(".000", "");

function number(value, digits = 3) {
  if (Number.isNaN(value)) return "–";
  if (!Number.isFinite(value)) return "∞";
  if (value === 0) return "0";
  const rounded = Number(value.toPrecision(digits));
  const decimals = clamp(digits - 1 - Math.floor(Math.log10(Math.abs(rounded))), 0, 20);
  return withMinus(Math.abs(rounded) < 1000 ? rounded.toFixed(decimals) : commas(rounded));
}

function interval(lower, upper) {
  if (!(lower <= upper)) return "";
  const digits = upper > 1.2 * lower ? 2 : upper > 1.01 * lower ? 3 : 4;
  return `${number(lower, digits)}–${number(upper, digits)}`;
}

function angle(degrees, decimals, [negative, positive]) {
  const size = Number(Math.abs(degrees).toFixed(decimals));
  return `${size}°${size % 180 === 0 ? "" : degrees < 0 ? negative : positive}`;
}
const latitude = (degrees, decimals = 2) => angle(degrees, decimals, "SN");
const longitude = (degrees, decimals = 2) =>
  angle(modulo(degrees + 180, 360) - 180, decimals, "WE");

// CSV files, in the manner of segments.csv.

function csvField(value, is32Bits) {
  if (typeof value === "string")
    return `"${value.replace(/^[=+\-@\t\r]/, "'$&").replaceAll('"', '""')}"`;
  if (typeof value === "boolean") return String(value);
  if (!Number.isFinite(value)) return Number.isNaN(value) ? "" : value > 0 ? "inf" : "-inf";
  if (!is32Bits) return String(value);
  // The fewest digits that give the stored value back.
  return String(
    [6, 7, 8, 9]
      .map((digits) => Number(value.toPrecision(digits)))
      .find((one) => Math.fround(one) === value),
  );
}

// A column is an array to be indexed by the rows, or a function of a row.
function csvText(columns, rows) {
  const fields = Object.values(columns).map((column) =>
    column instanceof Function
      ? (row) => csvField(column(row))
      : (row) => csvField(column[row], column instanceof Float32Array),
  );
  const lines = rows.map((row) => fields.map((field) => field(row)).join(","));
  return `${[Object.keys(columns).join(","), ...lines].join("\n")}\n`;
}

function download(name, text) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([text], { type: "text/csv;charset=utf-8" }));
  link.download = `spindown-${data.simulated ? "simulated-" : ""}${name}.csv`;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
