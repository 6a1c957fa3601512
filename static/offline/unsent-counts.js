// A kept stocktake page does not have the counts that wait on this phone. This shows each under its line, and names
// it in the form, so that the site does not take it for a colleague's when the line is counted again.
"use strict";

(async () => {
  const form = document.querySelector("form.counting");
  if (!form) return;

  const isForThisStocktake = (entry) => entry.state !== "sent" && new URL(entry.url).pathname === location.pathname;
  const unsent = (await phone.entries()).filter(isForThisStocktake).map((entry) => Object.fromEntries(entry.fields));

  for (const field of form.querySelectorAll("[name^=count-]")) {
    const [unit, shown] = ["unit", "shown"].map((part) => form.elements[field.name.replace("count", part)]);
    const countsThisLine = (sent) =>
      sent[field.name]?.trim() && [field, unit, shown].some((control) => sent[control.name] !== control.value);
    const latest = unsent.findLast(countsThisLine);
    if (!latest) continue;
    field.parentElement.append(offline.fill("unsent-count", { count: `${latest[field.name]} ${latest[unit.name]}` }));
    for (const { name } of [field, unit]) offline.addField(form, `unsent-${name}`, latest[name]);
    // The line is left blank: sending the count again would date it after whatever has been dispatched since.
    field.value = shown.value = "";
  }
})();
