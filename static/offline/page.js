// Starts the service worker, and says at the top of every page how old it is and what is not sent yet.
"use strict";

const offline = (() => {
  const RETRY_MS = 10000;
  const REFRESH_MS = 60000;
  const MOST_NAMED = 4;
  // A user who has yet to set up a required second factor is no owner.
  const { owner, user, formsThatWait } = document.currentScript.dataset;
  const { copy, checked, shown } = document.documentElement.dataset;
  // A kept page may stand in for another address, such as the one in a dispatch note's code.
  const here = new URL(shown ? decodeURIComponent(shown) : location);
  const words = (node) => node?.textContent.replace(/\s+/g, " ").trim() ?? "";
  const notices = document.createElement("div");
  const status = { unsent: [], sent: new Map(), signal: undefined, signedIn: Boolean(owner), failure: "" };
  let submitted;
  let lastAsked = 0;

  // Returns a copy of one of the page's templates, with these texts in its blanks.
  function fill(name, blanks = {}) {
    const made = document.querySelector(`template[data-offline=${name}]`).content.firstElementChild.cloneNode(true);
    for (const blank of made.querySelectorAll("[data-blank]")) blank.textContent = blanks[blank.dataset.blank] ?? "";
    return made;
  }

  // Returns a time as "5 minutes ago", or "in 2 days".
  function ago(time, style = "long") {
    const minutes = Math.max(1, Math.round(Math.abs(Date.now() - time) / 60000));
    const [size, unit] = minutes < 90 ? [1, "minute"] : minutes < 36 * 60 ? [60, "hour"] : [24 * 60, "day"];
    const count = Math.round(minutes / size) * (time > Date.now() ? 1 : -1);
    return new Intl.RelativeTimeFormat(document.documentElement.lang, { style }).format(count, unit);
  }

  // A kept page is read long after it was drawn.
  function updateAges() {
    for (const age of document.querySelectorAll("[data-age]")) {
      age.textContent = ago(Date.parse(age.dataset.age), age.dataset.length);
    }
  }

  // Returns the blanks of a notice about some entries, which stays short however many they are.
  function titles(entries) {
    const counts = new Map();
    for (const { title } of entries) counts.set(title, (counts.get(title) ?? 0) + 1);
    const named = [...counts].slice(0, MOST_NAMED);
    const rest = entries.length - named.reduce((sum, [, count]) => sum + count, 0);
    const what = named.map(([title, count]) => (count > 1 ? `${title} (${count})` : title)).join("; ");
    return { what: rest ? `${what}; +${rest}` : what };
  }

  function* currentNotices() {
    if (status.isCleared) return yield fill("cleared");
    if (status.failure) yield fill(status.failure);
    if (status.signingOut && document.querySelector("[data-offline=signed-out]")) yield fill("signed-out");
    if (copy === "missing") yield fill(status.signal ? "signal-back" : "missing");
    if (copy === "kept" && !offline.lists) yield fill(status.signal ? "signal-back" : "kept", { age: ago(checked) });
    if (status.sent.size) yield fill("sent", titles([...status.sent.values()]));
    if (status.unsent.length && (!status.signedIn || location.pathname.endsWith("/sign-in"))) {
      const name = nameOf(status.unsent[0]);
      yield !owner && user === name ? fill("second-factor") : fill("sign-in", { user: name });
    } else if (!offline.lists) {
      for (const name of ["refused", "unconfirmed", "waiting"]) {
        const entries = status.unsent.filter((entry) => noticeFor(entry) === name);
        if (entries.length) yield fill(name, titles(entries));
      }
    }
  }

  function noticeFor(entry) {
    if (entry.state === "refused") return "refused";
    // What has been tried, and got no answer, may have arrived.
    return entry.firstTry ? "unconfirmed" : "waiting";
  }

  const nameOf = (entry) => entry.owner.slice(entry.owner.indexOf(":") + 1);

  async function draw() {
    updateAges();
    status.signingOut = await phone.facts.get("signingOut");
    const entries = (await phone.entries()).filter((entry) => !owner || entry.owner === owner);
    status.unsent = entries.filter((entry) => entry.state !== "sent");
    for (const entry of owner && !document.hidden ? entries.filter((each) => each.state === "sent") : []) {
      status.sent.set(entry.key, entry);
      await phone.outbox.delete(entry.key);
    }
    const fresh = [...currentNotices()];
    // Drawing the same words again would make a screen reader repeat them.
    if (fresh.map((notice) => notice.textContent).join("") !== notices.textContent) notices.replaceChildren(...fresh);
    await offline.lists?.(status.unsent);
  }

  async function catchUp(opened) {
    lastAsked = Date.now();
    (await navigator.serviceWorker.ready).active.postMessage({ opened });
  }

  // Not `form.action`, which gives a form's control if one is named "action".
  const addressOf = (form) => new URL(form.getAttribute("action") ?? "", location).href;
  const mayWait = (form) =>
    owner && navigator.serviceWorker?.controller && new RegExp(formsThatWait).test(addressOf(form));

  // Returns what a form's user typed or ticked, as (label, answer) pairs.
  function answersOf(form) {
    return [...form.elements].filter((control) => control.labels?.length).flatMap((control) => {
      const label = words(control.labels[0]);
      if (["checkbox", "radio"].includes(control.type)) return control.checked ? [[label, "✓"]] : [];
      const answer = control.selectedOptions ? words(control.selectedOptions[0]) : control.value.trim();
      return answer ? [[label, answer]] : [];
    });
  }

  // Adds what the outbox shows of a form. The worker takes it off again.
  function describe(form, button) {
    const [heading, back] = [document.querySelector("h1"), document.querySelector(".back")];
    const isOwnPage = new URL(addressOf(form)).pathname === here.pathname;
    const action = words(isOwnPage ? heading : button ?? form.querySelector("button"));
    // A refused form that was opened from the outbox takes the place of its entry when it is sent again.
    const reopened = document.querySelector(".error-summary") && sessionStorage.getItem("reopened");
    const about = {
      owner,
      title: `${action} · ${words(isOwnPage ? back : heading)}`,
      page: isOwnPage && back ? back.href : here.href,
      answers: answersOf(form),
      replaces: reopened?.startsWith(`${addressOf(form)} `) ? reopened : undefined,
    };
    if (about.replaces) sessionStorage.removeItem("reopened");
    form.elements._about?.remove();
    addField(form, "_about", JSON.stringify(about));
  }

  function addField(form, name, value) {
    form.append(Object.assign(document.createElement("input"), { type: "hidden", name, value }));
  }

  // Returns the question to ask before a form is sent, if there is one.
  function warningFor(form) {
    const [first] = status.unsent;
    if (addressOf(form) === `${phone.home}sign-out` && first) return fill("sign-out");
    const name = new URL(addressOf(form)).pathname.endsWith("/sign-in") && form.elements.name?.value.trim().toLowerCase();
    if (name && first && name !== nameOf(first)) return fill("sign-in", { user: nameOf(first) });
    const isRepeat = (entry) => entry.state === "waiting" && entry.url === addressOf(form);
    if (form.classList.contains("step") && status.unsent.some(isRepeat)) return fill("repeat");
  }

  function onSubmit(event) {
    const form = event.target;
    const warning = warningFor(form);
    if (warning && !confirm(words(warning))) return event.preventDefault();
    submitted = event.submitter?.hasAttribute("formaction") ? event.submitter.formAction : addressOf(form);
    if (mayWait(form)) describe(form, event.submitter);
  }

  // A tab that is left open would show its page to whoever has the phone next.
  function clearPage() {
    status.isCleared = true;
    offline.lists = undefined;
    document.querySelector("main").replaceChildren(notices);
  }

  async function onNews({ data }) {
    if (data.signedOut && user) clearPage();
    const failedHere = data.failure && data.form.split("#")[0] === submitted?.split("#")[0];
    if (failedHere) status.failure = data.failure;
    if ("signal" in data) status.signal = data.signal;
    if ("owner" in data) status.signedIn = Boolean(data.owner);
    await draw();
    if (failedHere) notices.scrollIntoView();
  }

  function tick() {
    const isPressing = status.signal === false || status.unsent.some((entry) => entry.state === "waiting");
    if (document.hidden) return;
    if (status.signingOut || (owner && (isPressing || Date.now() - lastAsked > REFRESH_MS))) catchUp();
    draw();
  }

  // A browser has service workers only over HTTPS, or on this machine.
  if (navigator.serviceWorker) {
    notices.setAttribute("aria-live", "polite");
    notices.className = "no-print";
    document.querySelector("main").prepend(notices);
    if (owner) navigator.serviceWorker.register(`${phone.home}service-worker.js`).catch(() => {});
    phone.news.addEventListener("message", onNews);
    document.addEventListener("submit", onSubmit);
    document.addEventListener("visibilitychange", tick);
    addEventListener("online", () => catchUp());
    addEventListener("pageshow", () => { draw(); catchUp(location.href); });
    setInterval(tick, RETRY_MS);
  }

  // `lists` is set by the page that lists what the phone holds, to the function that draws it.
  return { fill, ago, words, addField, mayWait, draw, catchUp, lists: undefined };
})();
