// Reads [{panel, results}] and prints the rows of text that Grafana's own code makes of each.
// `results` has Prometheus's series for each of the panel's queries, as {metric, value}.

// The package expects a browser.
const { window } = new (require("jsdom").JSDOM)("", { url: "http://localhost/" });
Object.assign(globalThis, { window, document: window.document, localStorage: window.localStorage });
globalThis.navigator ??= window.navigator;
const g = require("@grafana/data");
const { lastValueFrom } = require("rxjs");

g.standardTransformersRegistry.setInit(() =>
  [...new Set(Object.values(g.standardTransformers))].map((t) => ({ id: t.id, name: t.name, transformation: t })),
);
// Grafana's server registers these settings.
const fieldConfigRegistry = new g.FieldConfigOptionsRegistry(() =>
  ["unit", "decimals", "displayName", "mappings"].map((id) => ({
    id,
    path: id,
    name: id,
    process: g.identityOverrideProcessor,
    shouldApply: () => true,
  })),
);

// As the Prometheus data source does it: a frame for each query, with a column for each label.
function frames(panel, results) {
  return panel.targets.map(({ refId }, at) => {
    const series = results[at];
    const labels = [...new Set(series.flatMap(({ metric }) => Object.keys(metric)))].sort();
    const fields = [
      { name: "Time", type: "time", values: series.map(() => 0) },
      ...labels.map((name) => ({ name, type: "string", values: series.map(({ metric }) => metric[name] ?? "") })),
      { name: results.length > 1 ? `Value #${refId}` : "Value", type: "number", values: series.map((s) => s.value) },
    ];
    return g.toDataFrame({ refId, fields });
  });
}

async function rows({ panel, results }) {
  const data = await lastValueFrom(g.transformDataFrame(panel.transformations ?? [], frames(panel, results)));
  const [frame] = g.applyFieldOverrides({
    data,
    fieldConfig: panel.fieldConfig,
    fieldConfigRegistry,
    replaceVariables: (text) => text,
    theme: g.createTheme(),
    timeZone: "utc",
  });
  return Array.from({ length: frame.length }, (_, row) =>
    Object.fromEntries(
      frame.fields
        .map((field) => [g.getFieldDisplayName(field, frame), g.formattedValueToString(field.display(field.values[row]))])
        .filter(([, text]) => text),
    ),
  );
}

const asked = JSON.parse(require("fs").readFileSync(0, "utf8"));
Promise.all(asked.map(rows)).then((found) => console.log(JSON.stringify(found)));
