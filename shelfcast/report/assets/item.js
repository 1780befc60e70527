// The panel for one item: what to do and why, its weeks, and the numbers that the advice rests on.

const FIRST_ROWS = 6;
const ALL_STORES = "all";
const BASES = {
  estimated: ["Estimated", "worked out from this item's own sales"],
  pooled: ["Borrowed", "from similar items, other stores or past seasons"],
  supplied: ["Yours", "given in your files or settings"],
  assumed: ["Assumed", "a default that the data cannot confirm, so check it"],
};
const panel = { item: null, store: null, weeks: 52 };

const storeName = (store) => (store === ALL_STORES ? "All stores" : store);
const inStore = (rows) => rows.filter((row) => panel.store === null || [panel.store, ALL_STORES].includes(row.store));
const section = (title, ...content) => html("section", {}, html("h3", {}, title), content);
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
    adviceSection(item),
    view && weeksSection(item, view),
    view && splitSection(item, view),
    inputsSection(item),
    !item.detailed && foot("This item's charts and inputs are left out to keep the file small. See forecast.csv and parameters.csv."),
  ]);
  drawFigures();
}

function itemHeading(item) {
  const stores = rowsOf("views", item).map((view) => view.store).filter((store) => store !== null).sort(alphabetical);
  const choose = (event) => {
    showItem({ store: stores[event.target.selectedIndex - 1] ?? null });
    byId("store").focus();
  };
  const facts = [item.category, panel.store !== null ? `store ${panel.store}` : item.stores > 1 && counted(item.stores, "store")];
  return html(
    "div",
    { class: "toolbar" },
    html("h2", {}, item.sku),
    html("span", { class: "quiet" }, facts.filter(Boolean).join(" \u00b7 ")),
    stores.length > 0 &&
      html(
        "select",
        { id: "store", "aria-label": "Store", change: choose },
        html("option", {}, "All stores together"),
        stores.map((store) => html("option", { selected: store === panel.store }, `Store ${store}`)),
        stores.length < item.stores && html("option", { disabled: true }, `${whole(item.stores - stores.length)} smaller stores have no charts`),
      ),
    itemPager(item),
  );
}

/** The first few rows, and a button for the rest. */
function shortened(rows, noun, draw) {
  const holder = html("div", { class: "rows" });
  if (rows.length <= FIRST_ROWS + 2) return refill(holder, [draw(rows)]);
  const more = html("button", { class: "link more", click: () => refill(holder, [draw(rows)]) }, "Show all");
  const shown = foot(`The first ${FIRST_ROWS} of ${counted(rows.length, noun)}. `, more);
  return refill(holder, [draw(rows.slice(0, FIRST_ROWS)), shown]);
}

/** One line for rows that say the same thing of several stores. */
function whereSaid(rows, item) {
  const stores = [...new Set(rows.map((row) => row.store))];
  if (panel.store !== null || stores.includes(ALL_STORES) || item.stores === 1) return "";
  return stores.length > 3 ? `${counted(stores.length, "store")}: ` : `Store ${stores.join(", ")}: `;
}

function remarksBox(item) {
  const remarks = [...grouped(inStore(rowsOf("remarks", item)), (row) => row.kind + row.text).values()];
  const line = (rows) => html("li", {}, tag(rows[0].kind, "flag"), " ", whereSaid(rows, item), prose(rows[0].text));
  const list = (shown) => html("ul", { class: "notices" }, shown.map(line));
  return remarks.length > 0 && html("div", { class: "remarks warn" }, shortened(remarks, "note", list));
}

function lineColumns(item, rows) {
  const storeCell = ({ store }) =>
    panel.store === null && viewOf(item, store)
      ? html("button", { class: "link", click: () => showItem({ store }) }, store)
      : storeName(store);
  const mixed = new Set(rows.map((row) => row.policy)).size > 1;
  return {
    first: [
      { title: "Store", kind: "tight", cell: storeCell },
      { title: "Decision", cell: (row) => (mixed ? policyName(row.policy) : null) },
    ],
    last: [
      { title: "Extra profit", kind: "number", cell: (row) => (row.gain == null ? "" : signed(row.gain)) },
      { title: "Why", kind: "why", cell: (row) => (row.reason === null ? html("span", { class: "quiet" }, "See recommendations.xlsx.") : prose(row.reason)) },
    ],
  };
}

function ordersTable(item, orders) {
  const { first, last } = lineColumns(item, orders);
  const contracted = orders.some((order) => order.contract !== "firm");
  const dated = (date) => (row) => (row.quantity ? shortDay(row[date]) : "");
  const columns = [
    ...first,
    { title: "Contract", cell: (row) => (contracted ? row.contract.replaceAll("_", " ") : null) },
    { title: "Order", kind: "number", cell: (row) => html("b", {}, measure(row.quantity)) },
    { title: "Send on", kind: "number", cell: dated("order_date") },
    { title: "Arrives", kind: "number", cell: dated("delivery_date") },
    { title: "Cost", kind: "number", cell: (row) => whole(row.cost) },
    ...last,
  ];
  const weekly = (order) => (order.policy === "replenishment" ? 1 : 0);
  const sorted = [...orders].sort((a, b) => weekly(a) - weekly(b) || weekly(a) * (b.quantity - a.quantity));
  return shortened(sorted, "order line", (rows) => table(columns, rows));
}

function pricesTable(item, prices) {
  const { first, last } = lineColumns(item, prices);
  const dates = (row) => [...new Set([row.start_date, row.end_date])].map(shortDay).join(" to ");
  const columns = [
    ...first,
    { title: "Customers", cell: (row) => row.customer_class },
    { title: "When", kind: "tight", cell: dates },
    { title: "Now", kind: "number", cell: (row) => price(row.current_price) },
    { title: "Charge", kind: "number", cell: (row) => (row.price === row.current_price ? "no change" : html("b", {}, price(row.price))) },
    ...last,
  ];
  return shortened(prices, "price line", (rows) => table(columns, rows));
}

/** A chart made for one store stands in for the item only when no chart is about all of them. */
function chartsOf(item, policies) {
  const charts = inStore(rowsOf("charts", item)).filter((chart) => policies.includes(chart.policy));
  return [...grouped(charts, (chart) => chart.policy).values()].flatMap((own) => {
    const store = own.some((chart) => chart.store === ALL_STORES) ? (panel.store ?? ALL_STORES) : own[0].store;
    const titled = (chart) => (chart.store === ALL_STORES ? chart.title : `${chart.title}: store ${chart.store}`);
    return own
      .filter((chart) => [store, ALL_STORES].includes(chart.store))
      .map((chart) => policyFigure({ ...chart, title: titled(chart) }));
  });
}

function adviceSection(item) {
  const [orders, prices] = ["orders", "prices"].map((name) => inStore(rowsOf(name, item)));
  const weekly = orders.filter((order) => order.order_up_to != null);
  const policies = [...new Set([...item.policies, ...rowsOf("charts", item).map((chart) => chart.policy)])];
  const named = (title, rows) => [title, html("span", { class: "quiet" }, ` \u00b7 ${[...new Set(rows.map((row) => policyName(row.policy)))].join(", ")}`)];
  const figures = [...chartsOf(item, policies), weekly.length > 0 && coverFigure(weekly)].filter(Boolean);
  return [
    orders.length > 0 && section(named("What to order", orders), ordersTable(item, orders)),
    prices.length > 0 && section(named("What to charge", prices), pricesTable(item, prices)),
    figures.length > 0 && html("section", {}, html("div", { class: "pair" }, figures)),
  ];
}

function weeksSection(item, view) {
  const spans = [[26, "6 months"], [52, "1 year"], [104, "2 years"]].filter(([weeks]) => weeks / 2 < pastWeeks.length);
  const choice = ([weeks, label]) => button(label, () => showItem({ weeks }), { "aria-pressed": String(weeks === panel.weeks) });
  const accuracy = panel.store === null && item.miss != null && `Tested on past weeks, its forecast missed by ${percent(item.miss)} of units sold.`;
  const heading = html(
    "div",
    { class: "toolbar" },
    html("h3", {}, "Sales and forecast"),
    html("span", { class: "quiet" }, accuracy),
    spans.length > 2 && html("span", { class: "pager" }, spans.map(choice)),
  );
  return html("section", {}, heading, salesFigure(view, panel.weeks, panel.store === null && item.stores > 1));
}

function splitSection(item, view) {
  const notes = [...grouped(inStore(rowsOf("week_notes", item)), (row) => row.note).values()];
  const weeks = (rows) => [...new Set(rows.map((row) => row.date))].sort().map(shortDay).join(", ");
  const note = (rows) => foot(html("b", {}, `${whereSaid(rows, item)}week of ${weeks(rows)}`), ": ", rows[0].note);
  return section(
    "What makes up the forecast",
    html("div", { class: "pair" }, splitFigure(view.future), splitTable(view.future)),
    foot(
      "The baseline is what sells at the regular price. A promotion adds a lift, and a dip follows while shoppers use up what they took home. ",
      "The forecast is at the prices shown, so it counts an advised promotion only once that is in your plan.",
    ),
    shortened(notes, "note", (shown) => shown.map(note)),
  );
}

function inputsSection(item) {
  const rows = rowsOf("inputs", item).filter((row) => row.store === panel.store || (row.store === null && row.everywhere));
  if (!rows.length) return null;
  const partial = (row) => row.stores < item.stores && !row.everywhere && ` in ${counted(row.stores, "store")}`;
  const spread = (row) => {
    if (measure(row.low) !== measure(row.high)) return `${measure(row.low)} to ${measure(row.high)} by store`;
    return row.std_error ? `give or take ${measure(row.std_error)}` : "";
  };
  const columns = [
    { title: "Input", cell: (row) => html("span", { title: `${row.parameter} in parameters.csv` }, row.label) },
    { title: "Value", kind: "number", cell: (row) => measure(row.value) },
    { title: "", kind: "tight quiet", cell: spread },
    { title: "Source", kind: "tight", cell: (row) => [tag(BASES[row.basis]?.[0] ?? row.basis, row.basis), partial(row)] },
  ];
  const tables = [...grouped(rows, (row) => row.model)].map(([model, own]) =>
    table([{ ...columns[0], title: model }, ...columns.slice(1)], own),
  );
  const used = Object.entries(BASES).filter(([basis]) => rows.some((row) => row.basis === basis));
  return section(
    "What the advice rests on",
    html("div", { class: "pair" }, tables),
    foot(used.map(([, [name, meaning]]) => [html("b", {}, name), `: ${meaning}. `])),
  );
}
