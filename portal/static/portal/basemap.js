// Draws a map's background: street tiles if the operator has set them, or else our own outlines.

// The server gives out counties in squares of this many degrees on a side.
const SQUARE_DEG = 4;
const COUNTIES_FROM_ZOOM = 7;
const NAMES_FROM_ZOOM = 8;
// Closer in than this, the coarse state lines would cut across the counties' exact ones.
const BORDERS_UNTIL_ZOOM = 9;
// The panes, from the bottom up, lie between Leaflet's tiles (200) and its overlays (400).
const PANES = ["land", "counties", "borders", "names"];
const LOWEST_Z_INDEX = 210;
const LAND_COLOR = "#f8f7f2";
const OUTLINE_STYLES = {
  land: { stroke: false, fillColor: LAND_COLOR, fillOpacity: 1 },
  lake: { stroke: false, fillColor: "#d6e6f3", fillOpacity: 1 },
  states: { color: "#a3abb6", weight: 1, pane: "borders" },
  countries: { color: "#6f7886", weight: 1.5, pane: "borders" },
};
const COUNTY_STYLE = { color: "#d3d6d2", weight: 1, fillColor: LAND_COLOR, fillOpacity: 1 };

/** Return an element that shows `text` literally. Leaflet would treat a bare string as HTML. */
export function textElement(text, className = "") {
  const element = document.createElement("div");
  element.textContent = text;
  element.className = className;
  return element;
}

/** Add the background. `tiles` and `outlines` are addresses, and `credit` is for the tiles. */
export function addBackground(map, { tiles, credit, outlines }) {
  if (tiles) {
    const attribution = textElement(credit).innerHTML;
    L.tileLayer(tiles, { attribution, referrerPolicy: "origin" }).addTo(map);
    return;
  }
  map.attributionControl.addAttribution("GSHHG, US Census Bureau");
  PANES.forEach((name, index) => {
    map.createPane(name).style.zIndex = LOWEST_Z_INDEX + index;
  });
  map.getPane("names").ariaHidden = "true";
  const outlinesUrl = new URL(outlines, location);
  addOutlines(map, outlinesUrl);
  addCounties(map, new URL("counties/", outlinesUrl));
}

async function fetchFeatures(url) {
  const response = await fetch(url);
  const collection = await response.json();
  return collection.features;
}

/** Draw the land, the lakes, and the borders of states and countries. */
async function addOutlines(map, url) {
  const features = await fetchFeatures(url);
  const renderers = { land: L.canvas({ pane: "land" }), borders: L.canvas({ pane: "borders" }) };
  for (const feature of features) {
    const style = OUTLINE_STYLES[feature.properties.role];
    const renderer = renderers[style.pane ?? "land"];
    L.geoJSON(feature, { ...style, renderer, interactive: false }).addTo(map);
  }

  function toggleBorders() {
    map.getPane("borders").hidden = map.getZoom() > BORDERS_UNTIL_ZOOM;
  }
  map.on("zoomend", toggleBorders);
  toggleBorders();
}

/** Round a latitude or longitude down to the south or west edge of its square. */
function squareEdge(degrees) {
  return Math.floor(degrees / SQUARE_DEG) * SQUARE_DEG;
}

/** Draw counties and their names, fetching each square when it first comes into view. */
function addCounties(map, baseUrl) {
  const requestedSquares = new Set();
  // A county that crosses the edge of a square arrives more than once.
  const drawnCounties = new Set();
  const renderer = L.canvas({ pane: "counties" });

  function addCounty(county) {
    const { id, name, label_at } = county.properties;
    if (drawnCounties.has(id)) return;
    drawnCounties.add(id);
    L.geoJSON(county, { ...COUNTY_STYLE, renderer, interactive: false }).addTo(map);
    const html = textElement(name, "county-name");
    const icon = L.divIcon({ html, className: "", iconSize: [0, 0] });
    L.marker(label_at, { icon, pane: "names", interactive: false, keyboard: false }).addTo(map);
  }

  async function addSquare(path) {
    if (requestedSquares.has(path)) return;
    requestedSquares.add(path);
    const counties = await fetchFeatures(new URL(path, baseUrl));
    counties.forEach(addCounty);
  }

  function update() {
    const tooFarOut = map.getZoom() < COUNTIES_FROM_ZOOM;
    map.getPane("counties").hidden = tooFarOut;
    map.getPane("names").hidden = map.getZoom() < NAMES_FROM_ZOOM;
    if (tooFarOut) return;
    const view = map.getBounds();
    for (let south = squareEdge(view.getSouth()); south < view.getNorth(); south += SQUARE_DEG) {
      for (let west = squareEdge(view.getWest()); west < view.getEast(); west += SQUARE_DEG) {
        addSquare(`${south}/${west}.json`);
      }
    }
  }
  map.on("moveend", update);
  update();
}
