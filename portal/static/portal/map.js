// Runs the page's one map (templates/parts/map.html).
//
// The map draws the GeoJSON features in #map-features. If it has the data-picks attribute, a
// click on it also fills in the form's position.

import { addBackground, textElement } from "./basemap.js";

// Each feature has a role, which gives its name in the legend and its Leaflet style.
const ROLES = {
  contour: { name: "TV contour", color: "#0b57a4", weight: 1.5, fillOpacity: 0.05 },
  co_channel: { name: "Channel closed", color: "#b3141f", weight: 2, fillOpacity: 0.12 },
  adjacent: {
    name: "Adjacent channels closed too",
    color: "#b85c00",
    weight: 1.5,
    fillOpacity: 0.2,
    dashArray: "4",
  },
  portable: {
    name: "Closed to portable devices too",
    color: "#6a3fc4",
    weight: 1.5,
    fillOpacity: 0.2,
    dashArray: "4",
  },
  transmitter: {
    name: "Transmitter",
    color: "#fff",
    fillColor: "#0b57a4",
    weight: 2,
    fillOpacity: 1,
    radius: 6,
  },
  count: {
    name: "Active registrations",
    color: "#fff",
    fillColor: "#0b57a4",
    weight: 1,
    fillOpacity: 0.6,
    radius: 6,
  },
  notice: {
    name: "Request on notice",
    color: "#fff",
    fillColor: "#b85c00",
    weight: 2,
    fillOpacity: 1,
    radius: 6,
  },
  covered: {
    name: "Already protected",
    color: "#17703f",
    fillColor: "#fff",
    weight: 3,
    fillOpacity: 1,
    radius: 5,
  },
  refused: {
    name: "Refused, so not protected",
    color: "#b3141f",
    fillColor: "#b3141f",
    weight: 2,
    fillOpacity: 0.35,
    dashArray: "3",
    radius: 9,
  },
  site: { name: "Site", color: "#fff", fillColor: "#1b2330", weight: 2, fillOpacity: 1, radius: 6 },
};
const RULE_ACCURACY_M = 50;
const CLICK_ACCURACY_PIXELS = 2;
const LOWER_48_STATES = [
  [25, -124],
  [49, -67],
];
// More contours than this are drawn unfilled, because their overlapping fills would hide the map.
const MAX_FILLED_CONTOURS = 3;

const mapElement = document.getElementById("map");
// A form has either a latitude and a longitude, or a text area with one position on each line.
const latitudeInput = document.querySelector("[data-coordinate=latitude]");
const longitudeInput = document.querySelector("[data-coordinate=longitude]");
const positionsInput = document.querySelector("[data-positions]");

const map = L.map(mapElement, { scrollWheelZoom: false, minZoom: 2, maxZoom: 17, zoomSnap: 0.5 });
map.attributionControl.setPrefix("Leaflet");
map.fitBounds(LOWER_48_STATES);
// The wheel zooms only while the map has the focus, so that it can still scroll the page.
map.on("focus", () => map.scrollWheelZoom.enable());
map.on("blur", () => map.scrollWheelZoom.disable());
L.control.scale().addTo(map);

const featureLayer = L.geoJSON(null, {
  smoothFactor: 0.2,
  style: featureStyle,
  pointToLayer: (feature, position) => L.circleMarker(position),
  onEachFeature: addTooltipAndLink,
}).addTo(map);
// The outline and the pin show what is in the form, without waiting for the server's preview.
const outline = L.polygon([], { ...ROLES.co_channel, interactive: false });
const pin = L.marker([0, 0], {
  icon: L.divIcon({ className: "pin", iconSize: [16, 16] }),
  draggable: true,
  keyboard: false,
});

// Someone who is placing a site by hand must not have the map move under them.
let placedByHand = false;

function featureStyle(feature) {
  const { role, radius } = feature.properties;
  const style = { ...ROLES[role] };
  if (radius) style.radius = radius;
  return style;
}

function addTooltipAndLink(feature, layer) {
  const { label, href } = feature.properties;
  layer.bindTooltip(textElement(label), { sticky: true });
  if (href) layer.on("click", () => location.assign(href));
}

/** Draw the page's current features, with their legend and the form's position. */
function draw() {
  const features = JSON.parse(document.getElementById("map-features")?.textContent ?? "[]");
  featureLayer.clearLayers().addData(features);
  const contours = features.filter((feature) => feature.properties.role === "contour");
  if (contours.length > MAX_FILLED_CONTOURS) {
    featureLayer.eachLayer((layer) => {
      if (contours.includes(layer.feature)) layer.setStyle({ fill: false, opacity: 0.55 });
    });
  }
  showLegend(new Set(features.map((feature) => feature.properties.role)));
  drawFormPosition();
  if (!placedByHand) zoomToFit();
}

/** Pan and zoom the map so that it shows every feature and the pin. */
function zoomToFit() {
  const bounds = featureLayer.getBounds();
  if (map.hasLayer(pin)) bounds.extend(pin.getLatLng());
  if (!bounds.isValid()) return;
  map.fitBounds(bounds.pad(0.12), { maxZoom: closestZoom(bounds), animate: false });
}

/** Return the closest zoom level that fitting the map to `bounds` may choose. */
function closestZoom(bounds) {
  if ("wide" in mapElement.dataset) return 5;
  const isPoint = bounds.getNorthEast().equals(bounds.getSouthWest());
  // A lone point is shown with its region, unless more points are to be placed beside it.
  if (isPoint && !positionsInput) return 8;
  return 14;
}

function showLegend(roles) {
  const shownRoles = Object.keys(ROLES).filter((role) => roles.has(role));
  const entries = shownRoles.map((role) => legendEntry(ROLES[role]));
  document.getElementById("map-legend").replaceChildren(...entries);
}

function legendEntry(style) {
  const swatch = document.createElement("i");
  // The suffix 33 gives a color an opacity of 20%.
  swatch.style.background = style.fillColor ?? `${style.color}33`;
  swatch.style.border = `2px ${style.dashArray ? "dashed" : "solid"} ${style.color}`;
  swatch.style.borderRadius = style.radius ? "50%" : "";
  const entry = document.createElement("span");
  entry.append(swatch, style.name);
  return entry;
}

/** Draw the polygon of the corners that are typed in decimal degrees, skipping other lines. */
function drawOutline() {
  const corners = [];
  for (const line of positionsInput.value.split("\n")) {
    const words = line.trim().split(/[,;\s]+/);
    const numbers = words.map(Number);
    if (numbers.length === 2 && numbers.every(Number.isFinite)) corners.push(numbers);
  }
  outline.setLatLngs(corners).addTo(map);
}

/** Return an input's decimal degrees, or NaN if it is absent, empty or in another notation. */
function readDegrees(input) {
  const text = input?.value.replace("−", "-").trim();
  return text ? Number(text) : NaN;
}

/** Show the position that the form holds, as an outline or as the pin. */
function drawFormPosition() {
  if (positionsInput?.name === "corners") drawOutline();
  const latitude = readDegrees(latitudeInput);
  const longitude = readDegrees(longitudeInput);
  if (Math.abs(latitude) <= 90 && Math.abs(longitude) <= 180) {
    pin.setLatLng([latitude, longitude]).addTo(map);
  } else {
    pin.remove();
  }
}

/** Tell the live preview and the map that an input has changed, as if someone had typed in it. */
function announceChange(input) {
  input.dispatchEvent(new Event("input", { bubbles: true }));
}

/** Put a position in the form, as a new line if the form takes several. */
function fillForm(position) {
  const latitude = position.lat.toFixed(5);
  const longitude = position.wrap().lng.toFixed(5);
  if (positionsInput) {
    positionsInput.value = `${positionsInput.value.trim()}\n${latitude}, ${longitude}`.trim();
    announceChange(positionsInput);
  } else {
    latitudeInput.value = latitude;
    longitudeInput.value = longitude;
    announceChange(longitudeInput);
  }
}

/** Use a position that was chosen by clicking the map or dragging the pin. */
function pickPosition(position) {
  fillForm(position);
  placedByHand = true;
  const accuracyM = metresPerPixel(position) * CLICK_ACCURACY_PIXELS;
  warnIfInaccurate("At this zoom a click", accuracyM, "Zoom in, or type the position.");
}

function metresPerPixel(position) {
  const nextPixel = map.latLngToLayerPoint(position).add([1, 0]);
  return map.distance(position, map.layerPointToLatLng(nextPixel));
}

function useBrowserPosition() {
  showMessage("Finding your position…");
  navigator.geolocation.getCurrentPosition(
    ({ coords }) => {
      fillForm(L.latLng(coords.latitude, coords.longitude));
      zoomToFit();
      warnIfInaccurate("Your position", coords.accuracy, "Try again outdoors, or click the map.");
    },
    () => showMessage("Your browser did not give your position. Click the map, or type it."),
    { enableHighAccuracy: true, timeout: 20_000 },
  );
}

function removeLastPosition() {
  const lines = positionsInput.value.trim().split("\n");
  positionsInput.value = lines.slice(0, -1).join("\n");
  announceChange(positionsInput);
  placedByHand = true;
}

/** Warn if a position is less accurate than the rule allows, or else clear the last message. */
function warnIfInaccurate(subject, accuracyM, remedy) {
  if (accuracyM > RULE_ACCURACY_M) {
    const rounded = Number(accuracyM.toPrecision(1)).toLocaleString("en-US");
    const problem = `is good to about ${rounded} m, and the rule asks for ${RULE_ACCURACY_M} m`;
    showMessage(`${subject} ${problem}. ${remedy}`);
  } else {
    clearMessage();
  }
}

function showMessage(text) {
  document.getElementById("map-status").replaceChildren(textElement(text, "alert alert-warning"));
}

function clearMessage() {
  document.getElementById("map-status").replaceChildren();
}

/** Let the map move again when the position, or the station that is received, changes. */
function onFormInput(event) {
  const isPosition = [latitudeInput, longitudeInput, positionsInput].includes(event.target);
  if (!isPosition && event.target.name !== "received_call_sign") return;
  placedByHand = false;
  clearMessage();
  drawFormPosition();
}

function enablePicking() {
  map.on("click", (event) => pickPosition(event.latlng));
  pin.on("dragend", () => pickPosition(pin.getLatLng()));
  document.getElementById("map-locate").addEventListener("click", useBrowserPosition);
  const undoButton = document.getElementById("map-undo");
  undoButton.hidden = !positionsInput;
  undoButton.addEventListener("click", removeLastPosition);
  document.addEventListener("input", onFormInput);
  // Each live preview brings a new #map-features.
  document.addEventListener("htmx:afterSwap", draw);
}

if ("picks" in mapElement.dataset) enablePicking();
draw();
addBackground(map, mapElement.dataset);
