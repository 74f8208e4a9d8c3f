import { create, find } from "#dom.js";

/** @typedef {{element: HTMLElement, get(): number, set(value: number): void, text?(): string}} Widget */

/**
 * @param {Control} control
 * @returns {Widget}
 */
function widgetFor(control) {
  const { id, help: title } = control;
  switch (control.kind) {
    case "switch": {
      const element = create("input", { id, title, type: "checkbox" });
      return {
        element,
        get: () => Number(element.checked),
        set(value) {
          element.checked = value > 0;
        },
        text: () => (element.checked ? "On" : "Off"),
      };
    }
    case "menu": {
      const element = create("select", { id, title }, ...control.choices.map((choice) => new Option(choice)));
      return {
        element,
        get: () => element.selectedIndex,
        set(value) {
          element.selectedIndex = value;
        },
      };
    }
    case "amount": {
      const element = create("input", { id, title, type: "range", min: `${control.least}`, max: `${control.most}` });
      return {
        element,
        get: () => element.valueAsNumber,
        set(value) {
          element.valueAsNumber = value;
        },
        text: () => `${element.value} ${control.unit}`,
      };
    }
  }
}

/** The preset menu, and a widget for each control that the engine describes. */
export class Controls {
  #presetMenu = find("#preset", HTMLSelectElement);
  #presets;
  #rows;

  /**
   * @param {Description} description
   * @param {() => void} onChange
   */
  constructor({ controls, presets }, onChange) {
    const section = find("#controls", HTMLElement);
    this.#presets = presets;
    this.#presetMenu.append(...presets.map(({ name }) => new Option(name || "none", name)));
    this.#rows = controls.map((control) => {
      const widget = widgetFor(control);
      const label = create("label", { htmlFor: control.id, textContent: control.name });
      const value = create("span", { className: "value" });
      section.append(create("div", { className: "control" }, label, widget.element, value));
      return { id: control.id, widget, value };
    });
    section.addEventListener("input", ({ target }) => {
      this.#show(target === this.#presetMenu);
      onChange();
    });
    this.#show(true);
  }

  /** @returns {Settings} */
  get settings() {
    const values = Object.fromEntries(this.#rows.map(({ id, widget }) => [id, widget.get()]));
    return { preset: this.#presetMenu.value, values };
  }

  /** @param {boolean} appliesPreset */
  #show(appliesPreset) {
    const preset = this.#presets[this.#presetMenu.selectedIndex];
    find("#goal", HTMLElement).textContent = preset.goal;
    for (const { id, widget, value } of this.#rows) {
      if (appliesPreset) {
        widget.set(preset.values[id]);
      }
      value.textContent = widget.text?.() ?? "";
    }
  }
}
