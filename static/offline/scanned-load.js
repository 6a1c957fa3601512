// With no signal, a dispatch note's code opens the request as it was kept, which proposes all that is on its way.
// This puts the note's own load into its receipts, as the site would.
"use strict";

(() => {
  const query = new URLSearchParams(location.search);
  if (!query.has("load")) return;

  // A line is named by its response's reference, which ends that response's URI.
  const referenceOf = (uri) => uri.split(/[-/]/).at(-1).slice(-8).toUpperCase();
  const load = new Map(
    query.has("response")
      ? [[referenceOf(query.get("response")), query.get("load")]]
      : query.get("load").split(",").map((line) => line.split(":")),
  );

  function propose(field, response) {
    const quantity = load.get(referenceOf(response));
    const options = { useGrouping: false, maximumFractionDigits: 4 };
    if (quantity) field.value = Number(quantity).toLocaleString(document.documentElement.lang, options);
    return Boolean(quantity);
  }

  for (const form of document.querySelectorAll("form[action*='step=receive']")) {
    const response = new URL(form.action).searchParams.get("response");
    if (response) propose(form.elements.quantity, response);
    const quantities = form.querySelectorAll("[name^=quantity-]");
    form.querySelectorAll("[name=line][type=checkbox]").forEach((line, place) => {
      line.checked = propose(quantities[place], line.value);
    });
  }
})();
