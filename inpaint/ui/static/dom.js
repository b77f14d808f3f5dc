// Small helpers for the DOM. Text is only ever set as text, never as HTML.

export function element(tag, className, parent, properties = {}) {
  const node = Object.assign(document.createElement(tag), properties);
  if (className) node.className = className;
  parent?.append(node);
  return node;
}

export function setText(node, text) {
  if (node.textContent !== (text ?? "")) node.textContent = text ?? "";
}

export function button(parent, label, onclick, name = label) {
  return element("button", "", parent, { type: "button", textContent: label, title: name, ariaLabel: name, onclick });
}

/** A row of buttons of which one is pressed. Returns the buttons by value, and a function that presses one. */
export function choices(parent, name, labels, onchoose) {
  const group = element("div", "ti-group", parent, { role: "group", ariaLabel: name });
  const buttons = {};
  for (const [value, label] of Object.entries(labels)) buttons[value] = button(group, label, () => onchoose(value));
  const press = (chosen) => Object.entries(buttons).forEach(([value, node]) => (node.ariaPressed = value === chosen));
  return { buttons, press };
}

/** Keep `kept`, a Map of objects with a `root` node, in step with `specs`, so that nothing is rebuilt needlessly. */
export function reconcile(kept, specs, parent, create) {
  for (const [key, item] of kept) {
    if (specs.some((spec) => spec.key === key)) continue;
    item.dispose?.();
    item.root.remove();
    kept.delete(key);
  }
  specs.forEach((spec, index) => {
    if (!kept.has(spec.key)) kept.set(spec.key, create(spec));
    const { root } = kept.get(spec.key);
    if (parent.children[index] !== root) parent.insertBefore(root, parent.children[index] ?? null);
  });
}
