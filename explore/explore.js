// Sends what the controls hold to the server, and shows what comes back. It computes no figure.

const token = new URLSearchParams(location.search).get("token");
const byId = (id) => document.getElementById(id);
const all = (selector) => [...document.querySelectorAll(selector)];
const fresh = (fromPlan) => ({ from_plan: fromPlan, fields: {}, switches: [], locks: [] });
const treatiesOf = (control) => control.dataset.treaties.trim().split(" ").map(Number);
const NO_COVER = -1;
const PAUSE = 700; // milliseconds without a key, after which a number counts as typed

let draft = JSON.parse(sessionStorage.getItem(token)) ?? fresh(false); // as `Draft` in controls.py
let search = JSON.parse(sessionStorage.getItem(`${token} search`)); // until its result has been shown
let edits = 0; // counts the changes of the draft, so that an answer knows whether it is still the newest
let isAsking = false;
let inHand = null; // the control that the user is moving or typing in, which no answer may change
const shownParts = {};

async function request(method, path, body) {
  const url = new URL(path, location);
  url.searchParams.set("token", token);
  const options = { method, body: JSON.stringify(body), headers: { "Content-Type": "application/json" } };
  const response = await fetch(url, options).catch(() => null);
  if (response?.ok) return response;
  const gone = "rorac explore has stopped. Start it again, and open the address that it prints.";
  throw (await response?.json().catch(() => null)) ?? { error: gone };
}

const ask = async (...how) => (await request(...how)).json();

function say(text, tone = "news") {
  byId("status").textContent = text;
  byId("status").className = tone;
  byId("hint").hidden = Boolean(text);
}

function mark(messages) {
  for (const field of all("input[type=text]")) {
    byId(`${field.id}-message`).textContent = messages[field.id] ?? "";
    field.setAttribute("aria-invalid", field.id in messages);
  }
}

function complain(problem) {
  mark(problem.messages ?? {});
  const [name] = Object.keys(problem.messages ?? {});
  if (!name) say(problem.error ?? "The request failed. Reload the page.", "alert");
  else say(name === "name" ? "" : `${byId(name).ariaLabel} needs another value. The figures are the last good ones.`, "alert");
}

// One question is under way at a time, so answers come in order, and a fast hand builds up no queue.
async function evaluate() {
  document.body.classList.add("stale");
  if (isAsking) return;
  isAsking = true;
  let asked;
  do {
    asked = edits;
    try {
      const answer = await ask("POST", "evaluate", draft);
      showFigures(answer.parts);
      if (asked === edits) showControls(answer);
    } catch (problem) {
      if (asked === edits) complain(problem);
    }
  } while (asked !== edits);
  isAsking = false;
}

function showFigures(parts) {
  for (const [id, html] of Object.entries(parts)) {
    if (shownParts[id] !== html) byId(id).innerHTML = shownParts[id] = html;
  }
}

function showControls({ draft: settled, fields, options }) {
  draft = settled;
  sessionStorage.setItem(token, JSON.stringify(draft));
  for (const slider of all("[data-field]")) {
    const field = byId(slider.dataset.field);
    const { text, position } = fields[field.id];
    if (slider !== inHand) slider.value = position;
    if (field !== inHand && field.value !== text) {
      field.value = text;
      if (field === document.activeElement) field.select(); // so that typing replaces it, as after the Tab key
    }
    slider.ariaValueText = text;
    field.classList.toggle("set", Boolean(draft.fields[field.id]));
  }
  for (const own of all("[data-treaties]")) own.checked = treatiesOf(own).some((t) => options[t] !== NO_COVER);
  for (const own of all("[data-treaty]")) {
    if (options[own.dataset.treaty] !== NO_COVER) own.value = options[own.dataset.treaty];
  }
  for (const lock of all("[data-lock]")) lock.checked = draft.locks.includes(lock.dataset.lock);
  mark({});
  document.body.classList.remove("stale");
}

function keepSearch(kept) {
  search = kept;
  sessionStorage.setItem(`${token} search`, JSON.stringify(search));
}

function changed(control = null, message = "") {
  edits += 1;
  if (search) keepSearch({ ...search, isOvertaken: true });
  inHand = control;
  say(message);
  evaluate();
}

function goTo(other, message) {
  draft = other;
  changed(null, message);
}

function on(selector, event, handle) {
  for (const control of all(selector)) control.addEventListener(event, (happened) => handle(control, happened));
}

// A button that is busy stays in the order of the Tab key, which `disabled` would take it out of.
async function whileBusy(button, work, report = complain) {
  if (button.ariaDisabled === "true") return;
  button.ariaDisabled = "true";
  await work().catch(report);
  button.ariaDisabled = "false";
}

// Volumes, rates, treaties and locks

on("[data-field]", "input", (slider) => {
  const sign = slider.value < 0 ? "" : "+";
  draft.fields[slider.dataset.field] = "percent" in slider.dataset ? `${sign}${slider.value}%` : slider.value;
  changed(slider);
});

let typing;

function take(field, stillInHand) {
  clearTimeout(typing);
  draft.fields[field.id] = field.value.trim();
  changed(stillInHand);
}

on(".field [type=text]", "change", (field) => take(field, null));
on(".field [type=text]", "input", (field) => {
  inHand = field;
  clearTimeout(typing);
  typing = setTimeout(take, PAUSE, field, field);
});
on(".undo", "click", ({ dataset: { unit } }) => {
  const names = [`volume-${unit}`, `rate-${unit}`];
  for (const name of names) delete draft.fields[name];
  draft.locks = draft.locks.filter((name) => !names.includes(name));
  byId(names[0]).focus();
  changed();
});
on("[data-treaties]", "change", (own) => {
  const option = (t) => Number(document.querySelector(`[data-treaty="${t}"]`)?.value ?? 0);
  draft.switches.push(...treatiesOf(own).map((t) => [t, own.checked ? option(t) : NO_COVER]));
  changed();
});
on("[data-treaty]", "change", (own) => {
  draft.switches.push([Number(own.dataset.treaty), Number(own.value)]);
  changed();
});
on("[data-lock]", "change", ({ checked, dataset: { lock } }) => {
  draft.locks = [...draft.locks.filter((name) => name !== lock), ...(checked ? [lock] : [])];
  changed();
});
on("#today", "click", () => goTo(fresh(false), "This is today's book."));
on("#optimum", "click", () => goTo(fresh(true), "This is the optimum."));
on("#find", "input", ({ value }) => {
  for (const row of all("[data-name]")) row.hidden = !row.dataset.name.toLowerCase().includes(value.toLowerCase());
});

// Optimising

async function follow(path) {
  byId("cancel").onclick = () => request("DELETE", path).catch(complain);
  try {
    for (;;) {
      const news = await ask("GET", path);
      if (!news.step) return news;
      byId("step").textContent = news.step;
      byId("searching").hidden = false;
      await new Promise((resume) => setTimeout(resume, 250));
    }
  } finally {
    if (document.activeElement === byId("cancel")) byId("optimise").focus();
    byId("searching").hidden = true;
  }
}

async function awaitSearch() {
  const found = await follow(`searches/${search.number}`);
  const offer = byId("show-found");
  offer.onclick = () => {
    offer.hidden = true;
    keepSearch(null);
    if (found.failure) say(found.failure, "alert");
    else goTo(found.draft, found.message);
  };
  if (found.failure || !search.isOvertaken) return offer.onclick();
  say("The search has found its plan, and you have changed the proposal since.");
  offer.hidden = false;
}

on("#optimise", "click", (button) =>
  whileBusy(button, async () => {
    byId("show-found").hidden = true;
    say("");
    const asked = edits;
    const { number } = await ask("POST", "searches", draft);
    keepSearch({ number, isOvertaken: asked !== edits });
    await awaitSearch();
  }),
);

// Saved proposals

const sayInDialog = (text) => (byId("saved-status").textContent = text);
const complainInDialog = (problem) => sayInDialog(problem.error);
const ticked = () => all("#saved :checked").map((box) => `run=${box.value}`).join("&");

on("#save", "submit", (form, event) => {
  event.preventDefault();
  whileBusy(form.querySelector("button"), async () => {
    say("Saving…");
    say((await ask("POST", "saved", { draft, name: byId("name").value })).message);
    byId("name").value = "";
    mark({});
  });
});
on("#show-saved", "click", (button) =>
  whileBusy(button, async () => {
    byId("saved").innerHTML = (await ask("GET", "saved")).html;
    byId("comparison").innerHTML = sayInDialog("");
    byId("saved-dialog").showModal();
  }),
);
on("#saved", "change", async () => {
  const runs = ticked();
  const answer = runs ? await ask("GET", `comparison?${runs}`).catch(complainInDialog) : {};
  if (runs === ticked()) byId("comparison").innerHTML = answer.html ?? "";
});

async function reopen(run) {
  const asked = edits;
  const saved = await ask("GET", `saved/${run}`);
  byId("saved-dialog").close();
  if (asked === edits) goTo(saved.draft, saved.message);
}

async function download(file) {
  sayInDialog("Writing the file…");
  const link = document.createElement("a");
  link.href = URL.createObjectURL(await (await request("GET", `saved/${file}`)).blob());
  link.download = `proposal-${file.replace("/", ".")}`;
  link.click();
  sayInDialog(`Downloaded ${link.download}.`);
}

on("#saved", "click", (_, { target }) => {
  if (target.dataset.open) whileBusy(target, () => reopen(target.dataset.open), complainInDialog);
  if (target.dataset.download) whileBusy(target, () => download(target.dataset.download), complainInDialog);
});

// Newer runs

async function showNews() {
  const news = await ask("GET", "news").catch((problem) => ({ message: problem.error }));
  if (byId("news").textContent !== news.message) byId("news").textContent = news.message;
}

addEventListener("focus", showNews);
setInterval(showNews, 10_000);
showNews();
evaluate();
if (search) whileBusy(byId("optimise"), awaitSearch);
