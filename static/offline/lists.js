// Lists what this phone has yet to send, and the pages that it keeps.
"use strict";

(() => {
  const part = (id) => document.getElementById(id);
  let drawn;
  part("unsupported").hidden = Boolean(navigator.serviceWorker);

  // Returns the reason in the site's answer, which is a page or a problem in JSON.
  function reasonIn(refusal) {
    try {
      return JSON.parse(refusal).detail;
    } catch {
      const page = new DOMParser().parseFromString(refusal, "text/html");
      return [...page.querySelectorAll(".error-summary li")].map(offline.words).join(" ");
    }
  }

  // Sends an entry as its form would, so that a refusal comes back as that form with its answers.
  function sendAgain(entry) {
    const form = Object.assign(document.createElement("form"), { method: "post", action: entry.url });
    const { owner, title, page, answers } = entry;
    for (const [name, value] of entry.fields) offline.addField(form, name, value);
    offline.addField(form, "_about", JSON.stringify({ owner, title, page, answers, replaces: entry.key }));
    sessionStorage.setItem("reopened", entry.key);
    document.body.append(form);
    form.submit();
  }

  async function discard(entry) {
    if (!confirm(offline.words(offline.fill("discard")))) return;
    await phone.outbox.delete(entry.key);
    phone.news.postMessage({});
    await offline.draw();
    // A count may have been held back by it.
    await offline.catchUp();
  }

  function card(entry) {
    const reason = entry.state === "refused" ? reasonIn(entry.refusal) : "";
    const state = entry.state === "waiting" && entry.firstTry ? "unanswered" : entry.state;
    const made = offline.fill("entry", { title: entry.title, age: offline.ago(entry.made), reason });
    for (const each of made.querySelectorAll("[data-state]")) {
      if (!each.dataset.state.split(" ").includes(state)) each.remove();
    }
    made.querySelector("dl").append(...entry.answers.map(([label, answer]) => offline.fill("answer", { label, answer })));
    made.querySelector("a").href = entry.page;
    made.querySelector("[data-send]")?.addEventListener("click", () => sendAgain(entry));
    made.querySelector("[data-discard]").addEventListener("click", () => discard(entry));
    return made;
  }

  function row(page) {
    const made = offline.fill("page", { title: page.title, age: offline.ago(page.checked) });
    made.querySelector("a").href = phone.home + page.path.slice(1);
    return made;
  }

  offline.lists = async (unsent) => {
    const pages = (await phone.pages.all()).filter((page) => page.title).sort((one, other) => one.order - other.order);
    const [cards, rows] = [unsent.map(card), pages.map(row)];
    // Drawing the same again would take the focus off a button.
    const text = [...cards, ...rows].map((each) => each.textContent).join();
    if (text === drawn) return;
    drawn = text;
    part("outbox").replaceChildren(...(cards.length ? cards : [offline.fill("all-sent")]));
    part("kept-pages").replaceChildren(...rows);
    part("supported").hidden = false;
    // Otherwise a phone that is short of room may drop what is not sent.
    if (unsent.length) navigator.storage.persist?.();
  };
})();
