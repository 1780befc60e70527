// The list of items: search, filter, sort and pages.

const PAGE_ROWS = 25;
const alphabetical = new Intl.Collator("en", { numeric: true }).compare;
const list = { sort: "stake", descending: true, page: 0, found: items };

const numberColumn = (key, title, format) => ({ key, title, kind: "number", cell: (item) => format(item[key]) });
const priceChange = (item) =>
  item.price == null
    ? UNKNOWN
    : [html("span", { class: "quiet" }, `${price(item.current_price)} \u2192 `), price(item.price)];
const decisions = (item) => item.policies.map(policyName).join(", ");
const COLUMNS = [
  { key: "sku", title: "Item", kind: "name", cell: itemLink, value: (item) => item.name ?? item.sku },
  { key: "supplier", title: "Supplier", kind: "quiet", cell: (item) => item.supplier },
  { key: "category", title: "Category", kind: "quiet", cell: (item) => item.category },
  { title: "Sales, forecast", kind: "trend", cell: trend },
  numberColumn("stake", "At stake", whole),
  numberColumn("forecast", `Forecast, ${counted(futureWeeks.length, "week")}`, units),
  numberColumn("miss", "Forecast miss", percent),
  numberColumn("quantity", "Units to order", whole),
  numberColumn("cost", "Order cost", whole),
  {
    key: "price",
    title: "Price change",
    kind: "number",
    cell: priceChange,
    value: (item) => item.price && 1 - item.price / item.current_price,
  },
  numberColumn("gain", "Extra profit", signed),
  {
    key: "notes",
    title: "Notes",
    cell: (item) => itemTags(item).map((one) => [one, " "]),
    value: (item) => item.flags.length,
  },
].filter(
  ({ key }) =>
    !key || items.some((item) => (key === "notes" ? itemTags(item).length : item[key] != null && item[key] !== "")),
);

/** Every item has a weekly order and a view on promotions, so only the other decisions are worth a tag. */
function itemTags(item) {
  const special = item.policies.filter((policy) => !WEEKLY_POLICIES.includes(policy));
  return [...special.map((policy) => tag(policyName(policy), "")), ...item.flags.map((flag) => tag(flag, "flag"))];
}

const FILTERS = [
  { key: "all", label: "All items", test: () => true },
  { key: "order", label: "Something to order", test: (item) => item.quantity > 0 },
  { key: "price", label: "Price to change", test: (item) => item.price != null },
  { key: "flagged", label: "Needs attention", test: (item) => item.flags.length > 0 },
  ...[...new Set(items.flatMap((item) => item.flags))].map((key) => ({
    key,
    label: key,
    test: (item) => item.flags.includes(key),
  })),
  ...Object.entries(run.policies).map(([key, label]) => ({ key, label, test: (item) => item.policies.includes(key) })),
];

/** Lower case and without accents, so that "cafe" finds "Café". */
const folded = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
const searchWords = (id) => folded(byId(id).value).split(/\s+/).filter(Boolean);
const searchText = (item) =>
  (item.text ??= folded([item.sku, item.name, item.supplier, item.category, decisions(item), ...item.flags].join(" ")));

function findItems() {
  const words = searchWords("search");
  const { test } = FILTERS.find(({ key }) => key === byId("show").value) ?? FILTERS[0];
  const found = items.filter((item) => test(item) && words.every((word) => searchText(item).includes(word)));
  const value = COLUMNS.find(({ key }) => key === list.sort)?.value ?? ((item) => item[list.sort]);
  const direction = list.descending ? -1 : 1;
  // What is unknown comes last, whichever way the list runs.
  const compare = (a, b) =>
    a == null || b == null
      ? (a == null) - (b == null)
      : direction * (typeof a === "string" ? alphabetical(a, b) : a - b);
  list.found = found.sort((a, b) => compare(value(a), value(b)) || a.rank - b.rank);
  list.page = 0;
  if (!list.found.includes(panel.item)) showItem({ item: list.found[0], store: null });
  else byId("item").querySelector(".pager").replaceWith(itemPager(panel.item));
  drawList();
}

function sortBy({ key, kind }) {
  list.descending = list.sort === key ? !list.descending : kind === "number" || key === "notes";
  list.sort = key;
  findItems();
  byId("list").querySelector("[aria-sort] button").focus();
}

function drawList(start = list.page * PAGE_ROWS, rows = PAGE_ROWS) {
  const shown = list.found.slice(start, start + rows);
  const header = (column) =>
    html(
      "th",
      { class: column.kind, "aria-sort": column.key === list.sort && (list.descending ? "descending" : "ascending") },
      column.key ? html("button", { class: "link", click: () => sortBy(column) }, column.title) : column.title,
    );
  const row = (item) =>
    html(
      "tr",
      { "aria-current": item === panel.item && "true", click: (event) => follow(event, item) },
      COLUMNS.map(({ kind, cell }) => html("td", { class: kind }, cell(item))),
    );
  const nothing = html("caption", { class: "empty" }, "No item matches. Clear the search, or show all items.");
  refill(
    byId("list"),
    shown.length
      ? [html("thead", {}, html("tr", {}, COLUMNS.map(header))), html("tbody", {}, shown.map(row))]
      : [nothing],
  );

  const turn = (label, page) =>
    button(label, () => turnTo(page), { disabled: page < 0 || page * PAGE_ROWS >= list.found.length });
  const total = counted(list.found.length, list.found.length < items.length ? "matching item" : "item");
  const pages = [
    `${whole(start + 1)} to ${whole(start + shown.length)} of ${total}`,
    turn("Previous", list.page - 1),
    turn("Next", list.page + 1),
  ];
  refill(byId("pager"), list.found.length > rows ? pages : [total]);
}

function turnTo(page) {
  list.page = page;
  drawList();
}

function itemPager(item) {
  const place = list.found.indexOf(item);
  const step = (label, other) => button(label, (event) => follow(event, other), { disabled: !other });
  return html(
    "span",
    { class: "pager" },
    button("Back to the list", () => byId("items").scrollIntoView()),
    step("Previous item", list.found[place - 1]),
    step("Next item", list.found[place + 1]),
  );
}

function startList() {
  const counts = FILTERS.map((filter) => ({ ...filter, count: items.filter(filter.test).length }));
  const option = ({ key, label, count }) => html("option", { value: key }, `${label} (${whole(count)})`);
  refill(byId("show"), counts.filter(({ key, count }) => count || key === "all").map(option));
  const ranked = COLUMNS.some(({ key }) => key === "stake");
  list.sort = ranked ? "stake" : "forecast";
  byId("list-guide").textContent =
    "Click an item for its reasons and charts, or a heading to sort." +
    (ranked ? " At stake is the largest of an item's forecast takings, order cost and expected profit or loss." : "");
  byId("search").addEventListener("input", findItems);
  byId("show").addEventListener("change", findItems);
  findItems();
}
