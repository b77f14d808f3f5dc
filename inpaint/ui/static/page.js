// Two things that Streamlit's own elements do not do: keep the keyboard's place, and let a notice be put away.

const BUTTONS = ".st-key-transport button";
let focused = null;

/** A button that is disabled or replaced while it has the focus hands it to the first that can be pressed. */
function handOnFocus() {
  if (!focused || (focused.isConnected && !focused.disabled)) return;
  if (![focused, document.body].includes(document.activeElement)) return;
  const usable = [...document.querySelectorAll(BUTTONS)].find((node) => !node.disabled && node.offsetParent);
  usable?.focus({ preventScroll: true });
}

addEventListener("focusin", ({ target }) => (focused = target.closest?.(BUTTONS)));
addEventListener("pointerdown", ({ target }) => (focused = target.closest?.(BUTTONS)), true);
new MutationObserver(handOnFocus).observe(document.body, { subtree: true, childList: true, attributeFilter: ["disabled"] });

// Streamlit reuses a notice's element, so it comes back when its words change.
function dismiss(notice) {
  notice.classList.add("ti-dismissed");
  const changes = new MutationObserver(() => (notice.classList.remove("ti-dismissed"), changes.disconnect()));
  changes.observe(notice, { subtree: true, childList: true, characterData: true });
}

const NOTICES = ".st-key-floating-notices [data-testid=stAlert]";
addEventListener("click", ({ target }) => {
  const notice = target.closest?.(NOTICES);
  if (notice && getSelection().isCollapsed) dismiss(notice);
});
addEventListener("keydown", ({ key }) => key === "Escape" && document.querySelectorAll(NOTICES).forEach(dismiss));
