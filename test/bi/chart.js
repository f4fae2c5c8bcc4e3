// Usage: node chart.js WORK_DIRECTORY PICTURE
// Reads the marked view of view.sql through Malloy, charts it in Chromium, and checks both.
"use strict";

const assert = require("node:assert/strict");
const { execFileSync } = require("node:child_process");
const fs = require("node:fs");
const path = require("node:path");
const { pathToFileURL } = require("node:url");
const { API, SingleConnectionRuntime } = require("@malloydata/malloy");
const { PostgresConnection } = require("@malloydata/db-postgres");

const COLOURS = { final: "#2b6cb0", provisional: "#f6c177" };
const MONTHS = [
  ["2025-01", 4200, "final"],
  ["2025-02", 4800, "final"],
  ["2025-03", 6100, "final"],
  ["2025-04", 5600, "provisional"],
  ["2025-05", 6900, "final"],
  ["2025-06", 7600, "final"],
  ["2025-07", 7100, "provisional"],
  ["2025-08", 3400, "provisional"],
  ["2025-09", 0, "provisional"],
];

/** The connection takes the rest of its settings from the PG* variables. */
function query(name) {
  const connection = new PostgresConnection({ name: "postgres", username: "dashboard" });
  const model = fs.readFileSync(path.join(__dirname, "shop.malloy"), "utf8");
  return new SingleConnectionRuntime({ connection })
    .loadModel(model).loadQueryByName(name).run({ rowLimit: 100 });
}

async function rowsOf(name, lastColumn) {
  return (await query(name)).data.toObject().map(
    (row) => [row.period.toISOString().slice(0, 7), Number(row.revenue), row[lastColumn]]);
}

function psql(command) {
  execFileSync("psql", ["-Xq", "-v", "ON_ERROR_STOP=1", "-c", command]);
}

/** Saves a screenshot of the chart, and returns the page's HTML as drawn. */
function render(result, directory, screenshot) {
  const page = path.join(directory, "page.html");
  fs.copyFileSync(path.join(__dirname, "page.html"), page);
  fs.copyFileSync(require.resolve("@malloydata/render"), path.join(directory, "render.js"));
  fs.writeFileSync(path.join(directory, "result.js"),
    `const result = ${JSON.stringify(API.util.wrapResult(result))};
     const colours = ${JSON.stringify(COLOURS)};`);
  return execFileSync("chromium", [
    "--headless", "--disable-gpu", "--hide-scrollbars", `--user-data-dir=${directory}/profile`,
    // The page needs no network, so the browser gets none.
    "--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND", "--no-proxy-server",
    // Chromium does not start as root with its sandbox.
    ...(process.getuid() === 0 ? ["--no-sandbox"] : []),
    "--window-size=760,300", "--virtual-time-budget=10000", `--screenshot=${screenshot}`,
    "--dump-dom", pathToFileURL(page).href,
  ], { encoding: "utf8", stdio: "pipe", timeout: 120_000, maxBuffer: 1 << 26 });
}

/** The colour and height of each bar, from left to right. Vega draws a rectangle as a path. */
function barsIn(html) {
  return [...html.matchAll(/<path d="M[^"]*h[\d.]+v([\d.]+)h-[\d.]+Z" fill="(#\w+)"/g)]
    .map(([, height, colour]) => ({ colour, height: Number(height) }))
    .filter((bar) => Object.values(COLOURS).includes(bar.colour));
}

async function main(directory, picture) {
  let passed = 0;
  function check(title, actual, expected) {
    assert.deepEqual(actual, expected);
    console.log(`ok ${++passed} - ${title}`);
  }

  check("each month has its revenue and its mark", await rowsOf("by_month", "status"), MONTHS);
  check("a quarter counts its provisional months, the one with no payment too",
    await rowsOf("by_quarter", "provisional_months"),
    [["2025-01", 15100, 0], ["2025-04", 20100, 1], ["2025-07", 10500, 3]]);

  const screenshot = path.join(directory, "chart.png");
  const bars = barsIn(render(await query("by_month"), directory, screenshot));
  check("each month has a bar in the colour of its mark",
    bars.map((bar) => bar.colour), MONTHS.map(([, , status]) => COLOURS[status]));
  check("the bars are in proportion to the revenue",
    bars.map((bar) => Math.round(bar.height / bars[0].height * MONTHS[0][1])),
    MONTHS.map(([, revenue]) => revenue));

  psql(`UPDATE payment SET amount = 0 WHERE id = 7;
        UPDATE dispute SET status = 'refunded' WHERE id = 2;
        UPDATE period SET closed = true WHERE month = '2025-07-01'`);
  check("April is final after the refund, and July once it is closed",
    (await rowsOf("by_month", "status")).slice(3, 7),
    [["2025-04", 4400, "final"], MONTHS[4], MONTHS[5], ["2025-07", 7100, "final"]]);

  fs.copyFileSync(screenshot, picture);
  console.log(`${passed} passed, 0 failed`);
}

main(...process.argv.slice(2));
