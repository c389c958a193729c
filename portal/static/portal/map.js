// The page's one map. It draws #map-features, and with data-picks it fills in the form's position.

import { addBackground, asText } from "./basemap.js";

const ROLES = {
  contour: { name: "TV contour", color: "#0b57a4", weight: 1.5, fillOpacity: 0.05 },
  co_channel: { name: "Channel closed", color: "#b3141f", weight: 2, fillOpacity: 0.12 },
  adjacent: { name: "Adjacent channels closed too", color: "#b85c00", weight: 1.5, fillOpacity: 0.2, dashArray: "4" },
  portable: { name: "Closed to portable devices too", color: "#6a3fc4", weight: 1.5, fillOpacity: 0.2, dashArray: "4" },
  transmitter: { name: "Transmitter", color: "#fff", fillColor: "#0b57a4", weight: 2, fillOpacity: 1, radius: 6 },
  count: { name: "Active registrations", color: "#fff", fillColor: "#0b57a4", weight: 1, fillOpacity: 0.6, radius: 6 },
  notice: { name: "Request on notice", color: "#fff", fillColor: "#b85c00", weight: 2, fillOpacity: 1, radius: 6 },
  site: { name: "Site", color: "#fff", fillColor: "#1b2330", weight: 2, fillOpacity: 1, radius: 6 },
};
const RULE_ACCURACY_M = 50;
const CLICK_PIXELS = 2;
const LOWER_48 = [[25, -124], [49, -67]];

const element = document.getElementById("map");
const latitude = document.querySelector("[data-coordinate=latitude]");
const longitude = document.querySelector("[data-coordinate=longitude]");
const positions = document.querySelector("[data-positions]");

const map = L.map(element, { scrollWheelZoom: false, minZoom: 2, maxZoom: 17, zoomSnap: 0.5 });
map.attributionControl.setPrefix("Leaflet");
map.fitBounds(LOWER_48);
map.on("focus", () => map.scrollWheelZoom.enable()).on("blur", () => map.scrollWheelZoom.disable());
L.control.scale().addTo(map);

const zones = L.geoJSON(null, {
  smoothFactor: 0.2,
  style: ({ properties: { role, radius } }) => ({ ...ROLES[role], ...(radius && { radius }) }),
  pointToLayer: (feature, at) => L.circleMarker(at),
  onEachFeature: ({ properties: { label, href } }, layer) => {
    layer.bindTooltip(asText(label), { sticky: true });
    if (href) layer.on("click", () => location.assign(href));
  },
}).addTo(map);
const ring = L.polygon([], { ...ROLES.co_channel, interactive: false });
const pin = L.marker([0, 0], {
  icon: L.divIcon({ className: "pin", iconSize: [16, 16] }),
  draggable: true,
  keyboard: false,
});

// Someone who is placing a site by hand must not have the map move under them.
let placedByHand = false;

function draw() {
  const features = JSON.parse(document.getElementById("map-features")?.textContent ?? "[]");
  zones.clearLayers().addData(features);
  const contours = features.filter((feature) => feature.properties.role === "contour");
  if (contours.length > 3) {
    zones.eachLayer((layer) => contours.includes(layer.feature) && layer.setStyle({ fill: false, opacity: 0.55 }));
  }
  showLegend(new Set(features.map((feature) => feature.properties.role)));
  movePin();
  if (!placedByHand) frame();
}

function frame() {
  const bounds = zones.getBounds();
  if (map.hasLayer(pin)) bounds.extend(pin.getLatLng());
  if (!bounds.isValid()) return;
  const isPoint = bounds.getNorthEast().equals(bounds.getSouthWest());
  map.fitBounds(bounds.pad(0.12), { maxZoom: "wide" in element.dataset ? 5 : isPoint && !positions ? 8 : 14, animate: false });
}

function showLegend(roles) {
  const entries = Object.entries(ROLES).filter(([role]) => roles.has(role));
  document.getElementById("map-legend").replaceChildren(
    ...entries.map(([, style]) => {
      const [entry, swatch] = ["span", "i"].map((tag) => document.createElement(tag));
      swatch.style.background = style.fillColor ?? `${style.color}33`;
      swatch.style.border = `2px ${style.dashArray ? "dashed" : "solid"} ${style.color}`;
      swatch.style.borderRadius = style.radius ? "50%" : "";
      entry.append(swatch, style.name);
      return entry;
    }),
  );
}

function drawRing() {
  const corners = positions.value.split("\n").map((line) => line.trim().split(/[,;\s]+/).map(Number));
  ring.setLatLngs(corners.filter((at) => at.length === 2 && at.every(Number.isFinite))).addTo(map);
}

function movePin() {
  if (positions?.name === "corners") drawRing();
  const at = [latitude, longitude].map((input) => Number(input?.value.replace("−", "-").trim() || NaN));
  if (Math.abs(at[0]) <= 90 && Math.abs(at[1]) <= 180) pin.setLatLng(at).addTo(map);
  else pin.remove();
}

function fill(at) {
  const [north, east] = [at.lat, at.wrap().lng].map((degrees) => degrees.toFixed(5));
  if (positions) positions.value = `${positions.value.trim()}\n${north}, ${east}`.trim();
  else [latitude.value, longitude.value] = [north, east];
  (positions ?? longitude).dispatchEvent(new Event("input", { bubbles: true }));
}

function pick(at) {
  fill(at);
  placedByHand = true;
  const pixel = map.distance(at, map.layerPointToLatLng(map.latLngToLayerPoint(at).add([1, 0])));
  warnIfRough("At this zoom a click", pixel * CLICK_PIXELS, "Zoom in, or type the position.");
}

function locate() {
  say("Finding your position…");
  navigator.geolocation.getCurrentPosition(
    ({ coords }) => {
      fill(L.latLng(coords.latitude, coords.longitude));
      frame();
      warnIfRough("Your position", coords.accuracy, "Try again outdoors, or click the map.");
    },
    () => say("Your browser did not give your position. Click the map, or type it."),
    { enableHighAccuracy: true, timeout: 20_000 },
  );
}

function takeBack() {
  positions.value = positions.value.trim().split("\n").slice(0, -1).join("\n");
  positions.dispatchEvent(new Event("input", { bubbles: true }));
  placedByHand = true;
}

function warnIfRough(what, metres, remedy) {
  const about = Number(metres.toPrecision(1)).toLocaleString("en-US");
  say(metres > RULE_ACCURACY_M && `${what} is good to about ${about} m, and the rule asks for ${RULE_ACCURACY_M} m. ${remedy}`);
}

function say(words) {
  document.getElementById("map-said").replaceChildren(...(words ? [asText(words, "alert alert-warning")] : []));
}

if ("picks" in element.dataset) {
  map.on("click", (event) => pick(event.latlng));
  pin.on("dragend", () => pick(pin.getLatLng()));
  document.getElementById("map-locate").addEventListener("click", locate);
  Object.assign(document.getElementById("map-undo"), { hidden: !positions }).addEventListener("click", takeBack);
  document.addEventListener("input", (event) => {
    if (![latitude, longitude, positions].includes(event.target) && event.target.name !== "received_call_sign") return;
    placedByHand = false;
    say("");
    movePin();
  });
  document.addEventListener("htmx:afterSwap", draw);
}
draw();
addBackground(map, element.dataset);
