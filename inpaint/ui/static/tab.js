// Holds the key to this tab's visit over a reload; reload.py is the other side.

const ITEM = "tensor-inpaint.visit";
let answered;

export function exchangeKey({ key, settled, waiting }, report) {
  let held = null;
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
