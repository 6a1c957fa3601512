// Stops a form that may wait if a number in it cannot be read. The site might say so only hours later, when its user
// has left the shelf. Whether the number is possible is for the site to say, since the page may be old.
"use strict";

(() => {
  const NUMBER = /^[-+−]?[.,]?\p{Nd}[\p{Nd}\s.,]*$/u;
  const THOUSANDS_OR_FRACTION = /^[1-9]\d{0,2}([.,])\d{3}$/;
  const decimalMark = (0.5).toLocaleString(document.documentElement.lang)[1];

  function errorIn(text) {
    if (text && !NUMBER.test(text)) return offline.fill("not-a-number");
    const mark = THOUSANDS_OR_FRACTION.exec(text)?.[1] ?? decimalMark;
    if (mark === decimalMark) return undefined;
    return offline.fill("two-numbers", { whole: text.replace(mark, ""), fraction: text.replace(mark, decimalMark) });
  }

  function onSubmit(event) {
    if (!offline.mayWait(event.target)) return;
    for (const field of event.target.querySelectorAll("[inputmode=decimal]")) {
      field.setCustomValidity(offline.words(errorIn(field.value.trim())));
      if (field.validity.valid) continue;
      event.preventDefault();
      event.stopPropagation();
      field.closest("details")?.setAttribute("open", "");
      field.addEventListener("input", () => field.setCustomValidity(""), { once: true });
      return field.reportValidity();
    }
  }

  // It runs before the other listeners, which take the form for sent.
  addEventListener("submit", onSubmit, { capture: true });
})();
