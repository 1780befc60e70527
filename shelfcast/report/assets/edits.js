// The buyer's changes. The browser keeps them under a hash of this run's data, so no other run can inherit them.

const STORAGE_KEY = `shelfcast:${byId("data").dataset.key}`;
const noEdits = () => ({ quantities: {}, accepted: {}, overrides: [] });

function storedEdits() {
  try {
    return { ...noEdits(), ...JSON.parse(localStorage.getItem(STORAGE_KEY)) };
  } catch {
    return noEdits();
  }
}

/** Quantities are by a line's place in the data, and accepted promotions by their number. */
const edits = storedEdits();

function saveEdits() {
  try {
    localStorage.setItem(STORAGE_KEY, JSON.stringify(edits));
  } catch {
    for (const warning of document.querySelectorAll(".unsaved")) warning.hidden = false;
  }
}

/** Two tabs on one report would otherwise overwrite each other's changes. */
function followOtherTabs(redraw) {
  addEventListener("storage", ({ key }) => {
    if (key !== STORAGE_KEY) return;
    Object.assign(edits, storedEdits());
    redraw();
  });
}

/** The user's rows by week, store and item, with later ones in place of earlier ones, as a run reads them. */
function weeklyRows(rows) {
  const latest = new Map(rows.map((row) => [JSON.stringify([row.sku, row.date, row.store]), row]));
  return [...latest.keys()].sort().map((key) => latest.get(key));
}
