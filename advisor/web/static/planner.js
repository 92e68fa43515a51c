// Send each edit to the server, and swap in its answer. The address always names what is shown.

import { patch, restore } from "./patch.js";
import "./tips.js";

const tab = Math.random().toString(36).slice(2);
const status = document.getElementById("status");
// Work that takes longer than this many milliseconds says what it is doing.
const PATIENCE = 300;
const GONE = "The planner has stopped, so this page can no longer change. Start it again with advisor serve.";

let queue = Promise.resolve(); // each edit builds on the one before it
let showing = new AbortController();
let swapped = Promise.resolve(); // until then, Undo still names the step before the last
let working = 0;

function here(page, more = {}) {
  const query = new URLSearchParams({ ...Object.fromEntries(new URLSearchParams(location.search)), tab, ...more });
  return `./${page}?${query}`;
}

async function ask(address, options) {
  try {
    return await fetch(address, options);
  } catch (error) {
    throw error.name === "AbortError" ? error : new Error(GONE);
  }
}

function parsed(text) {
  return new DOMParser().parseFromString(text, "text/html");
}

function say(text, hasFailed = false) {
  status.replaceChildren(...(text && !hasFailed ? [document.createElement("progress")] : []), text);
  status.classList.toggle("failed", hasFailed);
  status.hidden = !text;
}

async function refusalIn(response) {
  const said = parsed(await response.text()).getElementById("refusal")?.textContent;
  return new Error(said ?? `The planner could not answer that (${response.status}). The plan is as it was.`);
}

async function withProgress(work) {
  working += 1;
  document.body.dataset.busy = "";
  const timer = setInterval(async () => {
    const task = await fetch(here("progress")).then((response) => response.json()).catch(() => ({}));
    if (working && task.task) say(`${task.task}…`);
  }, PATIENCE);
  let failure = "";
  try {
    await work();
  } catch (error) {
    if (error.name !== "AbortError") failure = error.message;
  }
  clearInterval(timer);
  working -= 1;
  if (!working) delete document.body.dataset.busy;
  if (failure || !working) say(failure, Boolean(failure));
}

// Parts that the answer lacks are dimmed until a later one has them. Says whether it had all.
function swapIn(page) {
  const focused = document.activeElement?.id;
  let isWhole = true;
  for (const part of document.querySelectorAll("[data-part]")) {
    const fresh = page.getElementById(part.id);
    if (fresh) patch(part, fresh);
    else part.setAttribute("aria-busy", "true");
    isWhole &&= Boolean(fresh);
  }
  if (focused && document.activeElement === document.body) document.getElementById(focused)?.focus();
  return isWhole;
}

// Today's figures come first, and the rest once the year has been planned round them.
function show() {
  showing.abort();
  showing = new AbortController();
  const { signal } = showing;
  for (const part of document.querySelectorAll("main [data-part]")) part.setAttribute("aria-busy", "true");
  const isDoneAfter = async (more) => {
    const response = await ask(here("", more), { signal });
    if (response.status === 204) return true; // a newer request has replaced it
    if (!response.ok) throw await refusalIn(response);
    const page = parsed(await response.text());
    if (signal.aborted) return true;
    const isWhole = swapIn(page);
    showRefusal();
    return isWhole;
  };
  const first = isDoneAfter({ first: 1 });
  swapped = first.catch(() => {});
  withProgress(async () => (await first) || isDoneAfter({}));
}

// The last bad value stays marked while older answers come in, and until the next edit.
let refused = null;

function showRefusal() {
  for (const message of document.querySelectorAll(".error")) message.remove();
  if (!refused) return;
  const { field, text } = refused;
  const message = Object.assign(document.createElement("span"), { id: "error", className: "error", textContent: text });
  message.setAttribute("role", "alert");
  field.setAttribute("aria-invalid", "true");
  field.setAttribute("aria-describedby", "error");
  (field.closest(".amount") ?? field).after(message);
}

// Whether the field shows a part of the draft, as opposed to something that is yet to be added to it.
function isDraftsOwn(field) {
  return field.matches("input, select") && !field.closest("form:not([data-at-once])");
}

function forgetRefusal(source) {
  if (!refused) return;
  const { field } = refused;
  refused = null;
  field.removeAttribute("aria-invalid");
  field.removeAttribute("aria-describedby");
  if (isDraftsOwn(field) && !source?.contains(field)) restore(field);
  showRefusal();
}

function edit(source, fields) {
  const body = new URLSearchParams(fields);
  body.set("edit", source.closest("[data-edit]").dataset.edit);
  body.set("key", source.closest("[data-key]")?.dataset.key ?? "");
  const send = async () => {
    const response = await ask(here("edit"), { method: "POST", body });
    if (!response.headers.get("Content-Type")?.includes("json")) throw await refusalIn(response);
    const answer = await response.json();
    forgetRefusal(source);
    if (response.ok) {
      history.pushState(null, "", answer.address);
      if (source.matches("form:not([data-at-once])")) source.querySelectorAll("input, select").forEach(restore);
    } else {
      const field = source.elements?.namedItem(answer.field) ?? source.querySelector("button") ?? source;
      refused = { field, text: answer.message };
      showRefusal();
      if (source.matches("form:not([data-at-once])")) field.focus();
    }
    show(); // even after a refusal, as the edit has replaced any view that was on its way
  };
  const before = queue;
  queue = withProgress(() => before.then(send));
}

function go(step) {
  const before = queue;
  queue = withProgress(async () => {
    await before;
    await swapped;
    forgetRefusal();
    if (step()) show();
  });
}

function changed(field) {
  const form = field.form;
  if (!isDraftsOwn(field)) return;
  delete field.dataset.typed;
  if (form) edit(form, new FormData(form));
  else edit(field, { [field.name]: field.value });
}

// A date field changes with each digit, so one that is typed into is sent on Enter or when it is left.
let isTyping = false;
const isTypedDate = (field) => field.type === "date" && "typed" in field.dataset;

document.addEventListener("pointerdown", ({ target }) => {
  isTyping = false;
  if (!target.closest(".menu")) document.getElementById("downloads").open = false;
});
document.addEventListener("input", ({ target }) => (target.dataset.typed = ""));
document.addEventListener("change", ({ target }) => (isTypedDate(target) && isTyping) || changed(target));
document.addEventListener("focusout", ({ target }) => {
  if (isTypedDate(target)) changed(target);
  else if (isDraftsOwn(target)) delete target.dataset.typed; // it was typed into, and left as it was
});
document.addEventListener("keydown", (event) => {
  isTyping = true;
  if (event.key === "Enter" && isTypedDate(event.target)) changed(event.target);
  if (event.key === "Escape") document.getElementById("downloads").open = false;
});
document.addEventListener("submit", (event) => {
  event.preventDefault();
  if (!("atOnce" in event.target.dataset)) edit(event.target, new FormData(event.target));
});
document.addEventListener("click", ({ target }) => {
  const button = target.closest("button");
  if (button?.dataset.edit) edit(button, {});
  else if (button && "go" in button.dataset) {
    go(() => {
      if (button.dataset.go) history.pushState(null, "", button.dataset.go);
      return button.dataset.go;
    });
  }
});
addEventListener("popstate", () => go(() => true));
