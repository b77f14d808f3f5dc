// Holds the key to this tab's visit over a reload; reload.py is the other side.

const ITEM = "tensor-inpaint.visit";
const CONNECTION = "data-test-connection-state";
let answered, reportAgain;

// After a long drop the server has a new session for this tab, and Streamlit may not run the page in it unasked.
new MutationObserver(([{ target }]) => {
  if (target.getAttribute(CONNECTION) === "CONNECTED") reportAgain?.("reconnected", Date.now());
}).observe(document.body, { subtree: true, attributeFilter: [CONNECTION] });

export function exchangeKey({ key, settled, waiting }, report) {
  let held = null;
  reportAgain = report;
  try {
    held = sessionStorage.getItem(ITEM);
    if (settled || !held) sessionStorage.setItem(ITEM, key);
  } catch {
    // With storage blocked the app still works, until the next reload.
  }
  if (settled || answered === key || !(waiting || (held && held !== key))) return;
  answered = key;
  report("answer", { offered: key, held });
}
