// Elements, numbers and dates. Text only ever enters the page as a text node, so nobody's data can become markup.

const DAY = 86400000;
const UNKNOWN = "\u2013";
const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];

/** Functions among the attributes become listeners. Attributes and children that are null or false are left out. */
function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else if (value != null && value !== false) node.setAttribute(name, value);
  }
  return refill(node, children);
}

function refill(node, children) {
  node.replaceChildren(...children.flat(Infinity).filter((child) => child != null && child !== false));
  return node;
}

const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const byId = (id) => document.getElementById(id);
const tag = (text, kind) => html("span", { class: `tag ${kind}` }, text);
const button = (text, click, attributes = {}) => html("button", { class: "button", click, ...attributes }, text);

/** A table. A column has `title`, `cell(row)` and perhaps `kind`; one that is empty in every row is left out. */
function table(columns, rows) {
  const used = columns.filter((column) => rows.some((row) => ![null, "", UNKNOWN].includes(column.cell(row))));
  const line = (row) =>
    html(
      "tr",
      { class: row.total && "total" },
      used.map(({ kind, cell }) => html("td", { class: kind }, cell(row))),
    );
  const head = html(
    "tr",
    {},
    used.map(({ kind, title }) => html("th", { class: kind }, title)),
  );
  return html(
    "div",
    { class: "scroll" },
    html("table", {}, html("thead", {}, head), html("tbody", {}, rows.map(line))),
  );
}

/** Rows a page at a time. `place` remembers the page from one drawing to the next. */
function paged(rows, noun, draw, size, place = { page: 0 }) {
  const holder = html("div");
  function show(page) {
    place.page = Math.max(Math.min(page, Math.ceil(rows.length / size) - 1), 0);
    const [start, end] = [place.page * size, Math.min((place.page + 1) * size, rows.length)];
    const pager = html(
      "p",
      { class: "pager pages" },
      `${whole(start + 1)} to ${whole(end)} of ${counted(rows.length, noun)}`,
      button("Previous", () => show(place.page - 1), { disabled: !start }),
      button("Next", () => show(place.page + 1), { disabled: end === rows.length }),
    );
    return refill(holder, [draw(rows.slice(start, end)), rows.length > size && pager]);
  }
  return show(place.page);
}

let pressed = false;
addEventListener("mousedown", (event) => (pressed = !event.target.matches("input")), true);
addEventListener("mouseup", () => (pressed = false), true);

/** A field reports its change as the mouse goes down elsewhere. Redrawing then would swallow that click. */
function afterClick(draw) {
  if (pressed) addEventListener("mouseup", () => setTimeout(draw), { once: true });
  else draw();
}

const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** Column names in backquotes, as the run's messages write them, set as code. */
const prose = (text) => text.split(/`([^`]+)`/).map((part, at) => (at % 2 ? html("code", {}, part) : part));

const numberFormats = [0, 1, 2, 3, 4, 5, 6].map(
  (places) => new Intl.NumberFormat("en-US", { minimumFractionDigits: places, maximumFractionDigits: places }),
);

function fixed(value, places) {
  if (value == null) return UNKNOWN;
  const digits = numberFormats[Math.min(places, 6)].format(Math.abs(value));
  return value < 0 && /[1-9]/.test(digits) ? `\u2212${digits}` : digits;
}

const whole = (value) => fixed(value, 0);
const units = (value) => fixed(value, Math.abs(value) < 10 && Math.round(value * 10) % 10 ? 1 : 0);
const price = (value) => fixed(value, value && Math.abs(value) < 0.1 ? 3 : 2);
const signed = (value, format = whole) => (value > 0 && /[1-9]/.test(format(value)) ? "+" : "") + format(value);
const percent = (value) => (value == null ? UNKNOWN : `${whole(value * 100)}%`);
const finePercent = (value) => (value == null ? UNKNOWN : `${units(value * 100)}%`);
const counted = (number, noun) => `${whole(number)} ${noun}${number === 1 ? "" : "s"}`;
const sum = (values) => values.reduce((total, value) => total + (value ?? 0), 0);

/** A number of unknown kind, to about three digits. */
function measure(value) {
  if (value == null || Number.isInteger(value) || Math.abs(value) >= 100) return whole(value);
  return Math.abs(value) >= 0.1 ? fixed(value, 2) : fixed(value, 1 - Math.floor(Math.log10(Math.abs(value))));
}

/** Dates are ISO text or milliseconds, and always read as UTC so that no reader's time zone moves them. */
const time = (date) => (typeof date === "string" ? Date.parse(date.slice(0, 10)) : date);
const shortDay = (date) => `${new Date(time(date)).getUTCDate()} ${MONTHS[new Date(time(date)).getUTCMonth()]}`;
const day = (date) => `${shortDay(date)} ${new Date(time(date)).getUTCFullYear()}`;
