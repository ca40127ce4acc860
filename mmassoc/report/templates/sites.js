// Sorts the table of stations, and shows a site's figures on the maps.
// Names are users' text, so they reach the page only through textContent.
"use strict";

const MOST_ROWS = 1000; // a browser is slow to lay out more; sorting and finding reach them all
const MOST_IN_TIP = 6; // stations at one place
const REACH = 24; // pixels from the pointer to a site

const { names, pins, tables } = JSON.parse(document.getElementById("station-data").textContent);
const section = document.getElementById("stations");
const listing = section.querySelector(".listing table");
const collator = new Intl.Collator("en", { numeric: true });
const finder = element("input", { type: "search", placeholder: "Find a station" });
const status = element("p", { className: "note", role: "status" });
const tip = element("div", { id: "tip", role: "tooltip" });
let chosen = 0; // the policy's place in `tables`
let sorting = null; // a column's heading, and 1 for rising or -1 for falling

function element(tag, properties = {}, children = []) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function policyLabel() {
  return section.querySelector("input:checked + span")?.textContent ?? "";
}

function cell(tag, text, station) {
  const isOverloaded = tables[chosen].overloaded.includes(station);
  return element(tag, { textContent: text, className: isOverloaded ? "overloaded" : "" });
}

// The table

function listedStations(columns) {
  const wanted = finder.value.trim().toLowerCase();
  const stations = tables[chosen].order.filter((station) =>
    names.some(([, cells]) => cells[station].toLowerCase().includes(wanted)),
  );
  const column = columns.findIndex(([heading]) => heading === sorting?.heading);
  if (column < 0) return stations;
  const cells = columns[column][1];
  if (column < names.length) {
    return stations.sort((a, b) => sorting.sign * collator.compare(cells[a], cells[b]));
  }
  const numbers = cells.map((text) => parseFloat(text.replaceAll(",", "")));
  const isBlank = (station) => Number.isNaN(numbers[station]); // these go last, either way
  return stations.sort(
    (a, b) => isBlank(a) - isBlank(b) || sorting.sign * (numbers[a] - numbers[b]) || 0,
  );
}

function sortBy(heading, column) {
  const firstSign = column < names.length ? 1 : -1;
  sorting = { heading, sign: sorting?.heading === heading ? -sorting.sign : firstSign };
  fillTable();
  listing.querySelectorAll("button")[column].focus();
}

function fillTable() {
  const columns = [...names, ...tables[chosen].columns];
  const aligned = (made, column) => {
    made.style.textAlign = column < names.length ? "left" : "right";
    return made;
  };
  const headings = columns.map(([heading], column) => {
    const button = element("button", { textContent: heading });
    button.onclick = () => sortBy(heading, column);
    const made = element("th", { scope: "col" }, [button]);
    if (heading === sorting?.heading) made.ariaSort = sorting.sign > 0 ? "ascending" : "descending";
    return aligned(made, column);
  });
  const stations = listedStations(columns);
  const rows = stations.slice(0, MOST_ROWS).map((station) => {
    const cells = columns.map(([, texts], at) => aligned(cell("td", texts[station], station), at));
    if (names[0][1][station].length > 20) cells[0].classList.add("long");
    return element("tr", {}, cells);
  });
  listing.tHead.replaceChildren(element("tr", {}, headings));
  listing.tBodies[0].replaceChildren(...rows);
  const total = tables[chosen].order.length;
  status.textContent = [
    rows.length < total ? `These are ${rows.length} of ${total} stations.` : "",
    "A heading sorts the table.",
    tables[chosen].overloaded.length ? "Stations in bold red are overloaded." : "",
  ].join(" ");
}

function choose(table) {
  chosen = table;
  for (const map of section.querySelectorAll("[data-table]")) {
    map.hidden = Number(map.dataset.table) !== chosen;
  }
  if (policyLabel()) {
    listing.ariaLabel = section.querySelector(".title").textContent = `Under ${policyLabel()}`;
  }
  // Only now, since there may be a dozen maps of thousands of sites.
  for (const map of document.querySelectorAll(".map")) {
    if (!map.closest("[hidden]") && !map.querySelector(".pin")) addPins(map);
  }
  hideTip();
  fillTable();
}

// The maps

// Stations at one place, such as a mast's sectors, are one site. The busiest comes first.
function listedSites() {
  const sites = new Map();
  for (const station of tables[chosen].order) {
    const place = String(pins[station]);
    if (!sites.has(place)) sites.set(place, { pin: pins[station], stations: [] });
    sites.get(place).stations.push(station);
  }
  return [...sites.values()];
}

function hideTip() {
  document.querySelector(".pin[aria-describedby]")?.removeAttribute("aria-describedby");
  tip.remove();
}

function showTip(button, site) {
  if (button.hasAttribute("aria-describedby")) return;
  hideTip();
  const stations = site.stations.slice(0, MOST_IN_TIP).sort((a, b) => a - b);
  const [head, ...body] = [...names, ...tables[chosen].columns].map(([heading, texts], row) =>
    element("tr", {}, [
      element("th", { textContent: row ? heading : policyLabel() }),
      ...stations.map((station) => cell(row ? "td" : "th", texts[station], station)),
    ]),
  );
  const parts = [element("thead", {}, [head]), element("tbody", {}, body)];
  tip.replaceChildren(element("table", {}, parts));
  const hidden = site.stations.length - stations.length;
  if (hidden) tip.append(`The table has ${hidden} more at this place.`);
  button.setAttribute("aria-describedby", tip.id);
  const map = button.parentElement;
  map.append(tip);
  // Below the site, unless only the space above it is on the screen.
  const { top, bottom } = button.getBoundingClientRect();
  const goesAbove = bottom + tip.offsetHeight > innerHeight && top > tip.offsetHeight;
  const left = Math.min(button.offsetLeft - tip.offsetWidth / 2, map.clientWidth - tip.offsetWidth);
  tip.style.left = `${Math.max(left, 0)}px`;
  tip.style.top = `${button.offsetTop + (goesAbove ? -tip.offsetHeight - 16 : 16)}px`;
}

function addPins(map) {
  const list = listedSites();
  // One stop for the Tab key, from which the arrow keys go through the sites.
  const buttons = list.map((site, at) => {
    const button = element("button", { className: "pin", tabIndex: at ? -1 : 0 });
    button.ariaLabel = site.stations.map((station) => names[0][1][station]).join(", ");
    // Both are percentages of the map's width.
    Object.assign(button.style, { left: `${site.pin[0]}%`, marginTop: `${site.pin[1]}%` });
    button.onfocus = () => showTip(button, site);
    button.onblur = hideTip;
    button.onkeydown = (event) => {
      const step = { ArrowRight: 1, ArrowDown: 1, ArrowLeft: -1, ArrowUp: -1 }[event.key];
      if (!step) return;
      event.preventDefault();
      const next = buttons.at((at + step) % buttons.length);
      [button.tabIndex, next.tabIndex] = [-1, 0];
      next.focus();
    };
    return button;
  });
  map.append(...buttons);
  // The nearest site answers, since pins may overlap and a finger is wider than one.
  const pointAt = (event) => {
    const box = map.getBoundingClientRect();
    const distances = list.map(({ pin: [left, top] }) =>
      Math.hypot(
        box.left + (left / 100) * box.width - event.clientX,
        box.top + (top / 100) * box.width - event.clientY,
      ),
    );
    const nearest = distances.indexOf(Math.min(REACH, ...distances));
    if (nearest < 0) hideTip();
    else showTip(buttons[nearest], list[nearest]);
  };
  map.onmousemove = pointAt;
  map.onclick = (event) => event.detail && pointAt(event); // the Enter key clicks at no place
  map.onmouseleave = hideTip;
}

for (const caption of document.querySelectorAll(".map + figcaption")) {
  caption.append(" For a site's figures, point at it, tap it, or use Tab and the arrow keys.");
}
const policies = section.querySelector("fieldset");
policies.hidden = tables.length < 2;
policies.onchange = (event) => choose(Number(event.target.value));
finder.ariaLabel = finder.placeholder;
finder.oninput = fillTable;
if (tables[0].order.length > 12) listing.parentElement.before(finder);
listing.parentElement.after(status);
addEventListener("keydown", (event) => event.key === "Escape" && hideTip());
choose(0);
