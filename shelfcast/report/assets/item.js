// The panel for one item: what to do and why, its weeks, and the numbers that the advice rests on.

const FIRST_ROWS = 4;
const panel = { item: null, store: null, weeks: 52 };

const inStore = (rows) => rows.filter((row) => panel.store === null || [panel.store, ALL_STORES].includes(row.store));
const section = (heading, ...content) => html("section", {}, html("div", { class: "toolbar" }, heading), content);
const foot = (...content) => html("p", { class: "foot" }, content);

function showItem(changes) {
  const { item, store } = Object.assign(panel, changes);
  byId("tip").hidden = true;
  byId("item").hidden = !item;
  if (!item) return;
  const view = viewOf(item, store);
  refill(byId("item"), [
    itemHeading(item),
    remarksBox(item),
    adviceSections(item),
    view && weeksSection(item, view),
    overrideSection(item),
    view && splitSection(item, view),
    basesKey(item),
    !item.detailed &&
      foot("This item's charts and inputs are left out to keep the file small. See forecast.csv and parameters.csv."),
  ]);
  drawFigures();
}

function itemHeading(item) {
  const stores = rowsOf("views", item)
    .map((view) => view.store)
    .filter((store) => store !== null)
    .sort(alphabetical);
  const choose = (event) => {
    showItem({ store: stores[event.target.selectedIndex - 1] ?? null });
    byId("store").focus();
  };
  const facts = [
    item.name && item.sku,
    item.supplier,
    item.category,
    panel.store !== null ? `store ${panel.store}` : item.stores > 1 && counted(item.stores, "store"),
  ];
  return html(
    "div",
    { class: "toolbar" },
    html("h2", {}, item.name ?? item.sku),
    html("span", { class: "quiet" }, facts.filter(Boolean).join(" \u00b7 ")),
    stores.length > 0 &&
      html(
        "select",
        { id: "store", "aria-label": "Store", change: choose },
        html("option", {}, "All stores together"),
        stores.map((store) => html("option", { selected: store === panel.store }, `Store ${store}`)),
        stores.length < item.stores &&
          html("option", { disabled: true }, `${whole(item.stores - stores.length)} smaller stores have no charts`),
      ),
    itemPager(item),
  );
}

/** The first few rows, and a button for the rest. */
function shortened(rows, noun, draw, first = FIRST_ROWS) {
  const holder = html("div", { class: "rows" });
  if (rows.length <= first + 2) return refill(holder, [draw(rows)]);
  const more = html("button", { class: "link more", click: () => refill(holder, [draw(rows)]) }, "Show all");
  const shown = foot(`The first ${first} of ${counted(rows.length, noun)}. `, more);
  return refill(holder, [draw(rows.slice(0, first)), shown]);
}

/** One line for rows that say the same thing of several stores. */
function whereSaid(rows, item) {
  const stores = [...new Set(rows.map((row) => row.store))];
  if (panel.store !== null || stores.includes(ALL_STORES) || run.stores === 1) return "";
  return stores.length > 3 ? `${counted(stores.length, "store")}: ` : `Store ${stores.join(", ")}: `;
}

function remarksBox(item) {
  const remarks = [...grouped(inStore(rowsOf("remarks", item)), (row) => row.kind + row.text).values()];
  const line = (rows) => html("li", {}, tag(rows[0].kind, "flag"), " ", whereSaid(rows, item), prose(rows[0].text));
  const list = (shown) => html("ul", { class: "notices" }, shown.map(line));
  return remarks.length > 0 && html("div", { class: "remarks warn" }, shortened(remarks, "note", list));
}

function weeksSection(item, view) {
  const spans = [
    [26, "6 months"],
    [52, "1 year"],
    [104, "2 years"],
  ].filter(([weeks]) => weeks / 2 < pastWeeks.length);
  const choice = ([weeks, label]) =>
    button(label, () => showItem({ weeks }), { "aria-pressed": String(weeks === panel.weeks) });
  const accuracy =
    panel.store === null &&
    item.miss != null &&
    `Tested on past weeks, its forecast missed by ${percent(item.miss)} of units sold.`;
  const heading = [
    html("h3", {}, "Sales and forecast"),
    html("span", {}, accuracy),
    spans.length > 2 && html("span", { class: "pager" }, spans.map(choice)),
  ];
  return section(heading, salesFigure(view, panel.weeks, panel.store === null && item.stores > 1));
}

function splitSection(item, view) {
  const notes = [...grouped(inStore(rowsOf("week_notes", item)), (row) => row.note).values()];
  const weeks = (rows) => [...new Set(rows.map((row) => row.date))].sort().map(shortDay).join(", ");
  const note = (rows) => foot(html("b", {}, `Week of ${weeks(rows)}. `), whereSaid(rows, item), rows[0].note);
  const guide = foot(
    "The baseline is what sells at the regular price. A promotion adds a lift, and a dip follows while shoppers use up ",
    "what they took home. Other effects include holidays, events, other items' prices and your overrides. ",
    "An advised promotion counts here only once it is in your plan.",
  );
  return section(
    html("h3", {}, "What makes up the forecast"),
    html(
      "div",
      { class: "pair" },
      html("div", {}, splitFigure(view.future), guide),
      html(
        "div",
        {},
        splitTable(view.future),
        shortened(notes, "note", (shown) => shown.map(note)),
      ),
      inputsTable(item, "forecast"),
    ),
  );
}
