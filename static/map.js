// Draws each element that has `data-map`. Leaflet is fetched only once a map is in view.

const CLUSTER_PIXELS = 36;
const MOST_LISTED = 30;
const LAYER_ORDER = ["requests", "deliveries", "resources"];
let library;

function make(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function loaded(node) {
  return new Promise((resolve, reject) => document.head.append(Object.assign(node, { onload: resolve, onerror: reject })));
}

function loadLeaflet(options) {
  const sheet = (href) => loaded(make("link", { rel: "stylesheet", href }));
  const script = () => loaded(make("script", { src: `${options.leaflet}leaflet.js` }));
  return (library ??= Promise.all([sheet(`${options.leaflet}leaflet.css`), sheet(options.style), script()]));
}

async function fetched(address, query = {}) {
  const url = new URL(address, location);
  for (const [name, value] of Object.entries(query)) url.searchParams.set(name, value);
  const response = await fetch(url);
  if (!response.ok) throw new Error(response.statusText);
  return response.json();
}

// Calls `draw` with the data for each new view. An answer that a later one has overtaken is dropped.
function followView(map, address, draw) {
  let latest = 0;
  const refresh = async () => {
    const turn = ++latest;
    const data = await fetched(address, { bbox: map.getBounds().toBBoxString() }).catch(() => null);
    if (data && turn === latest) draw(data);
  };
  map.on("moveend", refresh);
  return refresh;
}

function newMap(element, options) {
  const map = L.map(element, { zoomControl: false, attributionControl: false, maxZoom: options.max_zoom, worldCopyJump: true });
  L.control.zoom({ zoomInTitle: options.words.zoomIn, zoomOutTitle: options.words.zoomOut }).addTo(map);
  L.control.scale({ imperial: false, position: "topright" }).addTo(map);
  const credits = L.control.attribution({ prefix: false }).addTo(map);
  if (options.tiles) {
    const credit = make(options.credit_url ? "a" : "span", { href: options.credit_url }, options.credit);
    L.tileLayer(options.tiles, { maxZoom: options.max_zoom })
      .on("tileload tileerror", ({ type }) => element.classList.toggle("tiled", type === "tileload"))
      .addTo(map);
    credits.addAttribution(credit.outerHTML);
  }
  if (options.towns) {
    credits.addAttribution(make("span", {}, options.words.townsCredit).outerHTML);
    nameTowns(map, options.towns);
  }
  return map;
}

function nameTowns(map, address) {
  map.createPane("towns");
  const labels = L.layerGroup().addTo(map);
  followView(map, address, (towns) => {
    labels.clearLayers();
    const taken = [];
    for (const [name, ...position] of towns) {
      const { x, y } = map.latLngToLayerPoint(position);
      const room = L.bounds([x - 4 * name.length - 8, y - 6], [x + 4 * name.length + 8, y + 34]);
      if (taken.some((other) => other.intersects(room))) continue;
      taken.push(room);
      const icon = L.divIcon({ className: "town", html: make("span", {}, name), iconSize: [6, 6] });
      L.marker(position, { icon, pane: "towns", interactive: false, keyboard: false }).addTo(labels);
    }
  });
}

function pin(layer, text = "") {
  const html = make("span", {}, text);
  return L.divIcon({ className: `pin ${layer}`, html, iconSize: [28, 28] });
}

// Users' and peers' text goes in as text nodes, never as markup.
function listing(things) {
  const rows = things.slice(0, MOST_LISTED).map(({ name = "", url, detail }) => {
    const local = url && new URL(url, location).origin === location.origin;
    const title = local ? make("a", { href: url }, name) : make("strong", {}, name);
    return make("li", {}, title, make("span", { className: "sub" }, detail ?? ""));
  });
  if (things.length > MOST_LISTED) rows.push(make("li", {}, `+${things.length - MOST_LISTED}`));
  return make("ul", { className: "plain" }, ...rows);
}

// Points closer than a finger's width become one pin, shaped for the most pressing layer among them.
function clusters(map, points) {
  const found = [];
  const rank = ({ properties }) => (LAYER_ORDER.indexOf(properties.layer) + 1 || LAYER_ORDER.length + 1);
  for (const { geometry, properties } of [...points].sort((a, b) => rank(a) - rank(b))) {
    const position = L.GeoJSON.coordsToLatLng(geometry.coordinates);
    const pixel = map.project(position);
    const apart = (other) => Math.max(Math.abs(other.pixel.x - pixel.x), Math.abs(other.pixel.y - pixel.y));
    const near = found.find((other) => apart(other) < CLUSTER_PIXELS);
    if (near) near.things.push(properties);
    else found.push({ position, pixel, things: [properties] });
  }
  return found;
}

function drawFeatures(map, group, features, words) {
  group.clearLayers();
  const isPoint = (feature) => feature.geometry.type === "Point";
  L.geoJSON(features.filter((feature) => !isPoint(feature)), { style: { className: "route" }, interactive: false }).addTo(group);
  for (const { position, things } of clusters(map, features.filter(isPoint))) {
    const count = things.reduce((sum, thing) => sum + (thing.count ?? 1), 0);
    const short = new Intl.NumberFormat("en", { notation: "compact" }).format(count);
    const icon = pin(things[0].layer ?? "resources", count > 1 || things[0].count ? short : "");
    const title = things.length > 1 ? words.several.replace("#", count) : things[0].name;
    // The popup belongs to the map, so that it outlasts a redrawing of the pins.
    const open = () => L.popup({ maxHeight: 240, offset: [0, -6] }).setLatLng(position).setContent(listing(things)).openOn(map);
    L.marker(position, { icon, title })
      .on("click", open)
      .on("keypress", ({ originalEvent }) => originalEvent.key === "Enter" && open().getElement().querySelector("a").focus())
      .addTo(group);
  }
}

async function showSource(map, options) {
  const group = L.layerGroup().addTo(map);
  const first = await fetched(options.source);
  let features;
  const draw = (data) => drawFeatures(map, group, (features = data.features.filter((f) => f.geometry)), options.words);
  const bounds = L.geoJSON(first, { pointToLayer: (_feature, position) => L.circleMarker(position) }).getBounds();
  if (bounds.isValid()) map.fitBounds(bounds, { padding: [32, 32], maxZoom: 12 });
  else map.fitWorld();
  draw(first);
  map.on("zoomend", () => draw({ features }));
  map.on("popupopen", ({ popup }) => popup.getElement().querySelector(".leaflet-popup-close-button").setAttribute("aria-label", options.words.close));
  if (first.partial) followView(map, options.source, draw);
}

async function pickPosition(map, options) {
  const field = document.getElementById(options.field);
  const marker = L.marker([0, 0], { icon: pin("requests"), interactive: false, keyboard: false });
  const typed = () => field.value.match(/^\s*(-?[\d.]+)\s*,\s*(-?[\d.]+)\s*$/)?.slice(1).map(Number);
  const valid = (position) => position?.every(Number.isFinite) && Math.abs(position[0]) <= 90;
  const choose = (position) => {
    const { lat, lng } = position.wrap();
    field.value = `${lat.toFixed(5)}, ${lng.toFixed(5)}`;
    marker.setLatLng(position).addTo(map);
  };
  const follow = () => valid(typed()) && marker.setLatLng(typed()).addTo(map.setView(typed(), 13));
  if (!follow()) {
    const home = await fetched(options.home).catch(() => null);
    map.setView(home ?? [20, 0], home ? 11 : 1);
  }
  field.addEventListener("change", follow);
  map.on("click", ({ latlng }) => choose(latlng));
  map.on("keypress", ({ originalEvent: { key, target } }) => key === "Enter" && target === map.getContainer() && choose(map.getCenter()));
}

async function start(element, options) {
  element.hidden = false;
  try {
    await loadLeaflet(options);
    await (options.field ? pickPosition : showSource)(newMap(element, options), options);
    element.dataset.ready = "true";
    for (const key of document.querySelectorAll(".map-key")) key.hidden = false;
  } catch {
    element.replaceWith(make("p", { className: "notice warn" }, options.words.failed));
  }
}

for (const element of document.querySelectorAll("[data-map]")) {
  const options = JSON.parse(element.dataset.map);
  const fold = element.closest("details.picker");
  if (fold) {
    fold.hidden = false;
    fold.addEventListener("toggle", () => start(element, options), { once: true });
  } else start(element, options);
}
