// The background of a map: street tiles where the operator has set them, else our own outlines.

const SQUARE_DEG = 4;
const COUNTIES_FROM_ZOOM = 7;
const NAMES_FROM_ZOOM = 8;
const LAND = "#f8f7f2";
const STYLES = {
  land: { stroke: false, fillColor: LAND, fillOpacity: 1 },
  lake: { stroke: false, fillColor: "#d6e6f3", fillOpacity: 1 },
  states: { color: "#a3abb6", weight: 1, pane: "borders" },
  countries: { color: "#6f7886", weight: 1.5, pane: "borders" },
};

export function asText(text, className = "") {
  // Leaflet treats a string as HTML.
  return Object.assign(document.createElement("div"), { textContent: text, className });
}

export function addBackground(map, { tiles, credit, outlines }) {
  if (tiles) {
    L.tileLayer(tiles, { attribution: asText(credit).innerHTML, referrerPolicy: "origin" }).addTo(map);
    return;
  }
  map.attributionControl.addAttribution("GSHHG, US Census Bureau");
  ["land", "counties", "borders", "names"].forEach((name, order) => {
    map.createPane(name).style.zIndex = 210 + order;
  });
  map.getPane("names").ariaHidden = "true";
  addOutlines(map, outlines);
  addCounties(map, new URL("counties/", new URL(outlines, location)));
}

async function addOutlines(map, url) {
  const { features } = await (await fetch(url)).json();
  const renderers = { land: L.canvas({ pane: "land" }), borders: L.canvas({ pane: "borders" }) };
  for (const feature of features) {
    const style = STYLES[feature.properties.role];
    const renderer = renderers[style.pane ?? "land"];
    L.geoJSON(feature, { ...style, renderer, interactive: false }).addTo(map);
  }
  // Coarse state lines would cut across the counties' exact ones.
  const fade = () => (map.getPane("borders").hidden = map.getZoom() > NAMES_FROM_ZOOM + 1);
  map.on("zoomend", fade);
  fade();
}

function addCounties(map, base) {
  const asked = new Set();
  const drawn = new Set();
  const style = { color: "#d3d6d2", weight: 1, fillColor: LAND, fillOpacity: 1, interactive: false };
  const renderer = L.canvas({ pane: "counties" });

  async function addSquare(name) {
    if (asked.has(name)) return;
    asked.add(name);
    for (const county of (await (await fetch(new URL(name, base))).json()).features) {
      const { id, name, label_at } = county.properties;
      if (drawn.has(id)) continue;
      drawn.add(id);
      L.geoJSON(county, { ...style, renderer }).addTo(map);
      const icon = L.divIcon({ html: asText(name, "county-name"), className: "", iconSize: [0, 0] });
      L.marker(label_at, { icon, pane: "names", interactive: false, keyboard: false }).addTo(map);
    }
  }

  function update() {
    const far = map.getZoom() < COUNTIES_FROM_ZOOM;
    map.getPane("counties").hidden = far;
    map.getPane("names").hidden = map.getZoom() < NAMES_FROM_ZOOM;
    if (far) return;
    const view = map.getBounds();
    const corner = (degrees) => Math.floor(degrees / SQUARE_DEG) * SQUARE_DEG;
    for (let south = corner(view.getSouth()); south < view.getNorth(); south += SQUARE_DEG) {
      for (let west = corner(view.getWest()); west < view.getEast(); west += SQUARE_DEG) {
        addSquare(`${south}/${west}.json`);
      }
    }
  }
  map.on("moveend", update);
  update();
}
