// Overriding the forecast: a form in the item's panel, and the list to download with the user's earlier overrides.

const OVERRIDE_COLUMNS = ["date", "store", "sku", "units", "factor", "reason"];

/** A run lets a store's row outrank one for all stores, so a newer one for all stores has to remove it. */
function overrideRows() {
  let rows = records(run.review.overrides);
  for (const { weeks, ...entry } of edits.overrides) {
    const replaced = (row) => !entry.store && row.sku === entry.sku && weeks.includes(row.date);
    rows = [...rows.filter((row) => !replaced(row)), ...weeks.map((date) => ({ ...entry, date }))];
  }
  return weeklyRows(rows);
}

function overridesTable(entries) {
  const remove = (entry) => changeOverrides(edits.overrides.filter((other) => other !== entry));
  const size = ({ units, factor }) =>
    units == null ? signed(factor - 1, finePercent) : `${measure(units)} a week${run.stores > 1 ? " a store" : ""}`;
  const columns = [
    { title: "Item", kind: "name", cell: (entry) => itemLink(itemsBySku.get(entry.sku)) },
    { title: "Store", cell: (entry) => addressName({ store: entry.store || ALL_STORES }) },
    { title: "Weeks", cell: ({ weeks }) => [...new Set([weeks[0], weeks.at(-1)])].map(nearDay).join(" to ") },
    { title: "Forecast", kind: "tight", cell: size },
    { title: "Reason", kind: "name", cell: (entry) => entry.reason },
    { title: "", cell: (entry) => html("button", { class: "link", click: () => remove(entry) }, "Remove") },
  ];
  return table(columns, entries);
}

function changeOverrides(entries) {
  edits.overrides = entries;
  saveEdits();
  drawOverrides();
  showItem({});
}

function drawOverrides() {
  byId("overrides").hidden = !edits.overrides.length;
  refill(byId("override-list"), [overridesTable(edits.overrides)]);
}

function overrideSection(item) {
  if (!item.stores) return null;
  const heading = html("h3", {}, "Override the forecast");
  if (!run.review.overrides) return section(heading, foot("Your overrides are too many for this page: edit the file."));
  const labelled = (label, field) => html("label", {}, label, field);
  const weeks = () => run.future.map((date) => html("option", { value: date }, nearDay(date)));
  const [first, last] = [html("select", { name: "first" }, weeks()), html("select", { name: "last" }, weeks())];
  first.addEventListener("change", () => (last.selectedIndex = Math.max(first.selectedIndex, last.selectedIndex)));
  last.addEventListener("change", () => (first.selectedIndex = Math.min(first.selectedIndex, last.selectedIndex)));
  const several = panel.store === null && item.stores > 1;
  const value = html("input", { name: "value", type: "number", step: "any", min: -100, required: true });
  const kind = html(
    "select",
    { name: "kind", change: () => (value.min = kind.value === "units" ? 0 : -100) },
    html("option", { value: "factor" }, "Change by percent"),
    html("option", { value: "units" }, several ? "Units a week in each store" : "Units a week"),
  );
  const reason = html("input", { name: "reason", required: true, pattern: ".*\\S.*", maxlength: 200 });
  const submit = (event) => {
    event.preventDefault();
    const entry = {
      sku: item.sku,
      store: panel.store ?? "",
      weeks: run.future.slice(first.selectedIndex, last.selectedIndex + 1),
      [kind.value]: kind.value === "units" ? value.valueAsNumber : exact(1 + value.valueAsNumber / 100),
      reason: reason.value.trim(),
    };
    changeOverrides([...edits.overrides, entry]);
  };
  const own = edits.overrides.filter((entry) => entry.sku === item.sku);
  const where = several ? "For all its stores. " : panel.store !== null && `For store ${panel.store}. `;
  return section(
    heading,
    html(
      "form",
      { submit },
      labelled("First week", first),
      labelled("Last week", last),
      labelled("How", kind),
      labelled("Amount", value),
      labelled("Reason", reason),
      html("button", { class: "button" }, "Add override"),
    ),
    own.length > 0 && overridesTable(own),
    foot(
      where,
      "It takes the place of any earlier override of those weeks, and counts from the next run. ",
      own.length > 0 && html("a", { href: "#overrides" }, "Download your overrides below."),
    ),
  );
}

function startOverrides() {
  byId("download-overrides").addEventListener("click", () =>
    downloadCsv("overrides", OVERRIDE_COLUMNS, overrideRows()),
  );
  drawOverrides();
}
