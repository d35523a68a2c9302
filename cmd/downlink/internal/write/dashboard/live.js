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

// isSelected reports whether the reader has selected any text of a node.
function isSelected(node) {
  const selection = getSelection();
  return !selection.isCollapsed && selection.containsNode(node, true);
}

// update makes a node like a fresh one, and leaves alone what has not changed. Selected text waits until it is let go, unless that is final.
function update(node, fresh, final) {
  if (node.isEqualNode(fresh)) return;
  const isAlike = node.nodeType === Node.ELEMENT_NODE && node.nodeName === fresh.nodeName && node.nodeName !== "svg";
  if (!isAlike) {
    if (final || !isSelected(node)) node.replaceWith(fresh);
    return;
  }
  for (const name of node.getAttributeNames()) if (!fresh.hasAttribute(name)) node.removeAttribute(name);
  for (const {name, value} of fresh.attributes) node.setAttribute(name, value);
  updateChildren(node, [...fresh.childNodes], final);
}

function updateChildren(node, children, final) {
  const old = [...node.childNodes];
  children.forEach((child, i) => i < old.length ? update(old[i], child, final) : node.append(child));
  old.slice(children.length).forEach(child => child.remove());
}

const setText = (id, text, final) => updateChildren(part(id), [document.createTextNode(text)], final);

async function showReport(final) {
  const page = new DOMParser().parseFromString(await (await get("/")).text(), "text/html");
  update(part("report"), page.getElementById("report"), final);
  lastReport = Date.now();
}

function showState(state, headline) {
  setText("state", headline, part("live").dataset.state !== state);
  part("live").dataset.state = state;
}

function showStatus(status, final) {
  showState(status.state, status.headline);
  setText("figures", status.figures, final);
  setText("record", status.record_error ? "The recording has failed: " + status.record_error : "", final);
  updateChildren(part("values"), status.values.flatMap(v => {
    const name = document.createElement("dt"), value = document.createElement("dd");
    name.textContent = v.name;
    value.textContent = `${v.value} ${v.unit}` + (v.level === "normal" ? "" : ` (${v.level})`);
    value.className = v.level === "normal" ? "" : "bad";
    return [name, value];
  }), final);
}

function since(time) {
  const seconds = Math.floor((Date.now() - time) / 1000);
  return seconds < 60 ? `${seconds}s` : `${Math.floor(seconds / 60)}m${seconds % 60}s`;
}

async function poll() {
  let status, final;
  try {
    status = await (await get("/status.json")).json();
    stopped = null;
    final = status.state === "ended" || status.state === "failed";
    showStatus(status, final);
    if (final || Date.now() - lastReport > reportEvery) await showReport(final);
  } catch {
    stopped ??= Date.now();
    if (!status) showState("unreachable", `No longer reachable for ${since(stopped)}: these are the last figures`);
  }
  if (final) {
    const end = Date.now();
    setInterval(() => showState(status.state, status.failure ? `Failed ${since(end)} ago: ${status.failure}` : `Ended ${since(end)} ago`), 1000);
  } else {
    setTimeout(poll, statusEvery);
  }
}

poll();
