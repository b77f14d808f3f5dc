// A lesson's controls. Unlike Streamlit's, a slider here reports while it is dragged. See `Control` in lesson.py.

import { choices, element, setText } from "../dom.js";

class Slider {
  constructor(parent, { label, options }, onchange) {
    this.options = options;
    const root = element("label", "ti-control ti-slider", parent);
    element("span", "", root, { textContent: label });
    this.output = element("b", "", root);
    this.input = element("input", "", root, { type: "range", min: 0, max: options.length - 1, ariaLabel: label });
    this.input.oninput = () => onchange(options[this.input.value][0]);
  }

  show(index) {
    this.input.value = index;
    setText(this.output, (this.input.ariaValueText = this.options[index][1]));
  }
}

class Buttons {
  constructor(parent, { label, options }, onchange) {
    const root = element("div", "ti-control", parent);
    element("span", "", root, { textContent: label });
    this.group = choices(root, label, options.map(([, text]) => text), (index) => onchange(options[index][0]));
  }

  show(index) {
    this.group.press(String(index));
  }
}

export class Controls {
  constructor(root, specs, onchange) {
    this.specs = specs;
    root.replaceChildren();
    this.widgets = specs.map((spec) => new (spec.is_slider ? Slider : Buttons)(root, spec, (value) => onchange(spec, value)));
  }

  /** Show these values, and return the number of their frame, as `settings_in_reach` in frames.py orders them. */
  show(values) {
    return this.specs.reduce((frame, { name, options, on_demand }, place) => {
      const index = options.findIndex(([value]) => value === values[name]);
      this.widgets[place].show(index);
      return on_demand ? frame : frame * options.length + index;
    }, 0);
  }

  /** The values that differ from their defaults. */
  query(values) {
    const changed = this.specs.filter((spec) => values[spec.name] !== spec.default);
    return Object.fromEntries(changed.map(({ name }) => [name, values[name]]));
  }
}
