// The demo's sample documents. Heights are in metres and, like the positions, rounded.

const place = (
  _id: string,
  name: string,
  kind: string,
  country: string,
  [lat, lon]: number[],
  height: unknown,
  about: string,
) => ({
  _id,
  name,
  kind,
  country,
  location: { lat, lon },
  height,
  about,
});

const design = {
  _id: "_design/guide",
  fulltext: {
    // For a search box: a list of fields, with no function.
    finder: {
      fields: {
        name: { weight: 3 },
        about: {},
        country: {},
        kind: { type: "exact" },
        height: { type: "number" },
        _attachments: { store: true },
      },
      language: "english",
      synonyms: [["mist", "fog"]],
    },
    // For Lucene queries, as couchdb-lucene has it.
    places: {
      analyzer: "porter",
      index: `function (doc) {
  if (!doc.name) return null;
  var row = new Document();
  row.add(doc.name + ". " + doc.about);
  row.add(doc.name, { field: "name", store: "yes" });
  row.add(doc.about, { field: "about", store: "yes" });
  row.add(doc.name, { field: "title", index: "not_analyzed" });
  row.add(doc.kind, { field: "kind", index: "not_analyzed" });
  row.add(doc.country, { field: "country", index: "not_analyzed" });
  row.add(doc.height, { field: "height", type: "int", store: "yes" });
  row.add(doc.location, { field: "location", type: "geo" });
  for (var file in doc._attachments) row.attachment("leaflet", file);
  return row;
}`,
      functions: { closeTo: "function (height, wanted) { return 100 / (100 + Math.abs(height - wanted)); }" },
    },
  },
};

const leaflet = `<html><head><title>Walking behind Seljalandsfoss</title></head><body>
<p>The path circles the pool and passes behind the water. Bring a raincoat and boots that grip: the spray soaks everything.</p>
<p>In winter the path is often closed by ice.</p></body></html>`;

// prettier-ignore
const nature = [
  place("angel-falls", "Angel Falls", "waterfall", "Venezuela", [5.97, -62.54], 979, "Drops from the rim of a table mountain and turns to mist before it meets the forest."),
  place("victoria-falls", "Victoria Falls", "waterfall", "Zambia", [-17.92, 25.86], 108, "The Zambezi pours into a narrow gorge, and the mist makes rainbows even by moonlight."),
  place("iguazu", "Iguazu Falls", "waterfall", "Argentina", [-25.69, -54.44], 82, "Hundreds of cascades in the rainforest, where swifts nest behind the water."),
  place("gullfoss", "Gullfoss", "waterfall", "Iceland", [64.33, -20.12], 32, "A glacier's river turns a corner and falls in two steps into a canyon."),
  place("skogafoss", "Skógafoss", "waterfall", "Iceland", [63.53, -19.51], 60, "A broad curtain of water over old sea cliffs, with a rainbow on most sunny days."),
  { ...place("seljalandsfoss", "Seljalandsfoss", "waterfall", "Iceland", [63.62, -19.99], 60, "A slender fall with a footpath that leads right behind it."),
    _attachments: { "leaflet.html": { content_type: "text/html", data: Buffer.from(leaflet).toString("base64") } } },
  place("rhine-falls", "Rhine Falls", "waterfall", "Switzerland", [47.68, 8.62], 23, "Wide and loud, with a castle above and boats to a rock in midstream."),
  place("staubbach", "Staubbach Falls", "waterfall", "Switzerland", [46.59, 7.91], 297, "A ribbon of water that the wind scatters over a green valley."),
  place("matterhorn", "Matterhorn", "mountain", "Switzerland", [45.98, 7.66], 4478, "A pyramid of rock and snow whose four faces look north, east, south and west."),
  place("jungfrau", "Jungfrau", "mountain", "Switzerland", [46.54, 7.96], 4158, "A railway climbs through tunnels to the saddle below it, at the head of a long glacier."),
  place("mont-blanc", "Mont Blanc", "mountain", "France", [45.83, 6.86], 4806, "The highest of the Alps, a dome of ice and snow above its glaciers."),
  place("ben-nevis", "Ben Nevis", "mountain", "Scotland", [56.8, -5.0], 1345, "Britain's highest summit, usually in mist, with the ruins of a weather station."),
  place("table-mountain", "Table Mountain", "mountain", "South Africa", [-33.96, 18.4], 1085, "Flat on top, with a cloth of cloud that spills towards the sea."),
  place("aoraki", "Aoraki", "mountain", "New Zealand", [-43.6, 170.14], 3724, "Snow and glaciers above milky blue lakes and very dark night skies."),
  place("fuji", "Mount Fuji", "volcano", "Japan", [35.36, 138.73], 3776, "A snow-capped cone with five lakes at its foot, climbed by night for the sunrise."),
  place("kilimanjaro", "Kilimanjaro", "volcano", "Tanzania", [-3.08, 37.35], 5895, "A walk of several days from rainforest to glaciers, close to the equator."),
  place("vesuvius", "Vesuvius", "volcano", "Italy", [40.82, 14.43], 1281, "Vineyards and apricot orchards climb its slopes above the Bay of Naples."),
  place("teide", "Teide", "volcano", "Spain", [28.27, -16.64], 3715, "At sunrise its shadow stretches far across the sea."),
  place("moher", "Cliffs of Moher", "cliff", "Ireland", [52.97, -9.43], 214, "Dark ledges above the Atlantic, where puffins nest in early summer."),
  place("preikestolen", "Preikestolen", "cliff", "Norway", [58.99, 6.19], 604, "A square shelf of granite, straight above a fjord."),
  place("latrabjarg", "Látrabjarg", "cliff", "Iceland", [65.5, -24.53], 441, "Iceland's western end, loud with razorbills and puffins above the sea."),
  // Its height is no number, so this document is left out of the index and listed at _errors.
  place("rainbows-end", "The end of the rainbow", "legend", "Ireland", [53.3, -8.0], "out of reach", "Always one field further on."),
];

// prettier-ignore
const buildings = [
  place("hercules", "Tower of Hercules", "lighthouse", "Spain", [43.39, -8.41], 55, "A Roman lighthouse that still guides ships in from the sea."),
  place("cordouan", "Cordouan", "lighthouse", "France", [45.59, -1.17], 68, "Stands alone in the sea, with a marble chapel inside."),
  place("bell-rock", "Bell Rock", "lighthouse", "Scotland", [56.43, -2.39], 35, "Built on a reef that the sea covers twice a day."),
  place("fastnet", "Fastnet", "lighthouse", "Ireland", [51.39, -9.6], 54, "Dovetailed granite on a lonely rock, rounded by racing yachts."),
  place("lanterna", "Lanterna of Genoa", "lighthouse", "Italy", [44.4, 8.9], 76, "Two square towers, one upon the other, over a busy harbour."),
  place("golden-gate", "Golden Gate Bridge", "bridge", "United States", [37.82, -122.48], 227, "Orange towers that rise out of the morning mist."),
  place("millau", "Millau Viaduct", "bridge", "France", [44.08, 3.02], 343, "Seven slim piers carry a road over the valley, and often over the clouds."),
  place("forth", "Forth Bridge", "bridge", "Scotland", [56.0, -3.39], 110, "Three red cantilevers take the railway across the firth."),
  place("landwasser", "Landwasser Viaduct", "bridge", "Switzerland", [46.68, 9.68], 65, "A curve of stone arches from which the railway enters a cliff."),
  place("eiffel", "Eiffel Tower", "tower", "France", [48.86, 2.29], 330, "A lattice of iron that grows a little taller on hot days."),
  place("pisa", "Leaning Tower of Pisa", "tower", "Italy", [43.72, 10.4], 56, "A marble bell tower that began to lean before it was half built."),
  place("skytree", "Tokyo Skytree", "tower", "Japan", [35.71, 139.81], 634, "On clear winter days its decks look out to the snow on Mount Fuji."),
];

/** Both databases have the same design document, so that they can be searched together. */
export const DATABASES = new Map([
  ["nature", [design, ...nature]],
  ["buildings", [design, ...buildings]],
]);

export interface Example {
  about: string;
  /** Below `/local/`. */
  path: string;
  parameters: Record<string, string>;
}

export const FINDER = "nature/_design/guide/finder";
const PLACES = "nature/_design/guide/places";

export const EXAMPLES: Example[] = [
  {
    about: "Half a word, with a filter and facets",
    path: FINDER,
    parameters: { syntax: "instant", q: "glac", selector: '{"height":{"$gt":4000}}', counts: "country" },
  },
  { about: "Suggestions", path: `${FINDER}/_suggest`, parameters: { q: "rain" } },
  {
    about: "Text inside an attachment",
    path: FINDER,
    parameters: { syntax: "instant", q: "raincoat", highlights: "1" },
  },
  {
    about: "Lucene queries on an index with a function, with the matches marked",
    path: PLACES,
    parameters: { q: "about:glacier", highlights: "1" },
  },
  {
    about: "Fields, a range and an order",
    path: PLACES,
    parameters: { q: "kind:waterfall AND height:[100 TO *]", sort: "\\height" },
  },
  { about: "Within 100 km of Bern, nearest first", path: PLACES, parameters: { q: "location.near:46.95,7.45,100km" } },
  { about: "Inside a box around Iceland", path: PLACES, parameters: { q: "location.within:63,67,-25,-13" } },
  {
    about: "The three nearest to Edinburgh",
    path: PLACES,
    parameters: { q: "*:*", sort: "location<near:55.95,-3.19>", limit: "3" },
  },
  {
    about: "Facets",
    path: PLACES,
    parameters: {
      q: "*:*",
      limit: "0",
      counts: "kind,country",
      ranges: '{"height":[{"label":"low","max":1000},{"label":"high","min":1000}]}',
    },
  },
  {
    about: "Paging: send each reply's bookmark for the next page",
    path: PLACES,
    parameters: { q: "*:*", sort: "title", limit: "3", bookmark: "start" },
  },
  {
    about: "Ranked by a function of the design document, within a time budget",
    path: PLACES,
    parameters: { q: "height.fn:closeTo(1000)", limit: "3", timeout: "5000" },
  },
  { about: "Two databases, one ranking", path: "nature,buildings/_design/guide/places", parameters: { q: "mist" } },
  { about: "Why a document is missing", path: `${PLACES}/_errors`, parameters: {} },
];
