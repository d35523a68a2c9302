// Keeps the page up to date in place. Whatever comes from the run is set as text, but for the report, which the server has escaped.
"use strict";

const statusEvery = 400, reportEvery = 2000, patience = 5000;
const part = id => document.getElementById(id);
let lastReport = Date.now(), stopped = null;

async function get(path) {
  const response = await fetch(path, {cache: "no-store", signal: AbortSignal.timeout(patience)});
  if (!response.ok) throw new Error(response.statusText);
  return response;
}

async function showReport() {
  const page = new DOMParser().parseFromString(await (await get("/")).text(), "text/html");
  part("report").replaceChildren(...page.getElementById("report").childNodes);
  lastReport = Date.now();
}

function showState(state, headline) {
  part("live").dataset.state = state;
  part("state").textContent = headline;
}

function showStatus(status) {
  showState(status.state, status.headline);
  part("figures").textContent = status.figures;
  part("record").textContent = status.record_error ? "The recording has failed: " + status.record_error : "";
  part("values").replaceChildren(...status.values.flatMap(v => {
    const name = document.createElement("dt"), value = document.createElement("dd");
    name.textContent = v.name;
    value.textContent = `${v.value} ${v.unit}` + (v.level === "normal" ? "" : ` (${v.level})`);
    value.className = v.level === "normal" ? "" : "bad";
    return [name, value];
  }));
}

function since(time) {
  const seconds = Math.floor((Date.now() - time) / 1000);
  return seconds < 60 ? `${seconds}s` : `${Math.floor(seconds / 60)}m${seconds % 60}s`;
}

async function poll() {
  let status;
  try {
    status = await (await get("/status.json")).json();
    stopped = null;
    showStatus(status);
    if (status.state === "ended" || Date.now() - lastReport > reportEvery) await showReport();
  } catch {
    stopped ??= Date.now();
    if (!status) showState("unreachable", `No longer reachable for ${since(stopped)}: these are the last figures`);
  }
  if (status?.state === "ended") {
    const end = Date.now();
    setInterval(() => showState("ended", `Ended ${since(end)} ago`), 1000);
  } else {
    setTimeout(poll, statusEvery);
  }
}

poll();
