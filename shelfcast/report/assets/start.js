// Links, the address bar and printing. An open item is part of the address, so Back and bookmarks work.

const PAPER_WIDTH = 1000;
const PAPER_ROWS = 300;

function showOnly(filter) {
  byId("search").value = "";
  byId("show").value = filter;
  findItems();
}

function openItem(item) {
  if (!list.found.includes(item)) showOnly("all");
  showItem({ item, store: null });
  turnTo(Math.floor(list.found.indexOf(item) / PAGE_ROWS));
  byId("item").focus({ preventScroll: true });
  byId("item").scrollIntoView();
}

function follow(event, item) {
  event.preventDefault();
  event.stopPropagation();
  if (location.hash !== addressOf(item)) history.pushState(null, "", addressOf(item));
  openItem(item);
}

function openAddress() {
  const item = itemsBySku.get(new URLSearchParams(location.hash.slice(1)).get("item"));
  if (item) openItem(item);
}

for (const link of document.querySelectorAll("a[data-sku]")) {
  const item = itemsBySku.get(link.dataset.sku);
  if (!item) continue;
  link.href = addressOf(item);
  link.addEventListener("click", (event) => follow(event, item));
}
for (const link of document.querySelectorAll("a[data-show]")) {
  link.addEventListener("click", () => showOnly(link.dataset.show));
}
for (const cell of document.querySelectorAll("[data-trend]")) {
  const item = itemsBySku.get(cell.dataset.trend);
  if (item && viewOf(item, null)) refill(cell, [trend(item)]);
}

addEventListener("hashchange", openAddress);
addEventListener("resize", () => matchMedia("print").matches || drawFigures());
addEventListener("beforeprint", () => {
  document.querySelector("#more-notices")?.setAttribute("open", "");
  drawList(0, PAPER_ROWS);
  drawFigures(PAPER_WIDTH);
});
addEventListener("afterprint", () => {
  drawList();
  drawFigures();
});

followOtherTabs(() => {
  drawOrders();
  drawPromotions();
  drawOverrides();
});

startOrders();
drawPromotions();
drawStockLists();
drawPastPromotions();
startOverrides();
startList();
openAddress();
