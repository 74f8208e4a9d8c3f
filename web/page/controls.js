import { create, find } from "#dom.js";

/** @typedef {{element: HTMLElement, get(): number, set(value: number): void, text?(): string}} Widget */

/** Each group starts at one of these controls. */
const GROUPS = new Map([
  ["quality", "Clean"],
  ["repair", "Repair"],
  ["level", "Finish"],
]);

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
  /** Stands in the menu for a preset that no longer holds. */
  #changed = create("option", { hidden: true });
  #preset;
  #rows;

  /**
   * @param {Description} description
   * @param {() => void} onChange
   */
  constructor({ controls, presets }, onChange) {
    const section = find("#controls", HTMLElement);
    this.#preset = presets[0];
    this.#presetMenu.append(...presets.map(({ name }) => new Option(name || "none", name)), this.#changed);
    this.#rows = controls.map((control) => {
      const title = GROUPS.get(control.id);
      if (title) {
        section.append(create("fieldset", { className: "card" }, create("legend", { textContent: title })));
      }
      const widget = widgetFor(control);
      const label = create("label", { htmlFor: control.id, textContent: control.name });
      const value = create("span", { className: "value" });
      section.lastElementChild?.append(create("div", { className: "control" }, label, widget.element, value));
      const help = create("dd", { id: `${control.id}-help`, textContent: control.help });
      find("#help", HTMLElement).append(create("dt", { textContent: control.name }), help);
      widget.element.setAttribute("aria-describedby", help.id);
      return { id: control.id, widget, value };
    });
    section.addEventListener("input", ({ target }) => {
      if (target === this.#presetMenu) {
        this.#apply(presets[this.#presetMenu.selectedIndex] ?? this.#preset);
      }
      this.#show();
      onChange();
    });
    this.#apply(this.#preset);
    this.#show();
  }

  /** @returns {Settings} */
  get settings() {
    const { name, goalDb, values } = this.#preset;
    const changed = this.#rows.filter(({ id, widget }) => widget.get() !== values[id]);
    return {
      preset: name,
      values: Object.fromEntries(changed.map(({ id, widget }) => [id, widget.get()])),
      setsLevel: goalDb !== null || find("#level", HTMLInputElement).checked,
      goalDb,
    };
  }

  /** @param {Preset} preset */
  #apply(preset) {
    this.#preset = preset;
    for (const { id, widget } of this.#rows) {
      widget.set(preset.values[id]);
    }
  }

  #show() {
    const { name, goal } = this.#preset;
    find("#goal", HTMLElement).textContent = goal;
    for (const { widget, value } of this.#rows) {
      value.textContent = widget.text?.() ?? "";
    }
    this.#changed.text = `${name}, changed`;
    this.#presetMenu.value = name && Object.keys(this.settings.values).length ? this.#changed.value : name;
  }
}
