// One section at a time: flicking, gain, clip, zoom and the window.

const LAG_KINDS = { ghost: "Ghost", bubble: "Bubble", water: "Water layer" };
const FEWEST = 8; // samples that a zoom or a window takes in

class Viewer {
  constructor(report) {
    this.report = report;
    this.names = report.files.length > 1 ? ["before", "after", "difference"] : ["amplitude"];
    Object.assign(this, {
      index: 0,
      state: 0,
      lags: "ghost",
      agc: report.agc,
      percent: report.clip,
    });
    this.views = report.sections.map((section) => ({
      section,
      power: section.power,
      window: section.window,
      zoom: wholeOf(section),
    }));
    const buttons = (id, labels, choose) =>
      byId(id).append(
        ...labels.map((label, n) =>
          element(
            "button",
            {
              onclick: () => choose(n),
              className: /, (doubtful|failed)$/.test(label) ? "alarm" : "",
            },
            label,
          ),
        ),
      );
    buttons(
      "panels",
      report.sections.map(({ title }) => title),
      (n) => this.open(n),
    );
    buttons("states", this.names.length > 1 ? this.names : [], (state) => this.set({ state }));
    buttons("reaches", Object.values(LAG_KINDS), (n) =>
      this.set({ lags: Object.keys(LAG_KINDS)[n] }),
    );
    this.watchControls();
    watchMouse(byId("section"), {
      hover: (place) => this.readOut(place),
      drag: (box, event) => this.place(event.shiftKey ? "window" : "zoom", box),
      reset: (byId("whole").onclick = () => this.place("zoom", wholeOf(this.view.section))),
    });
    const depths = {
      spectrum: (hertz) => 1 / hertz,
      ghost: (ms) => ms / 1e3,
      water: (ms) => ms / 1e3,
    };
    for (const [id, lagOf] of Object.entries(depths)) {
      byId(id).onpointermove = (event) => {
        const { x, y } = byId(id).plot.under(event),
          [unit, size] = id === "spectrum" ? ["Hz", "dB"] : ["ms", ""];
        const depth = short((report.velocity * lagOf(x)) / 2, 3);
        byId("readout").textContent =
          `${short(y, 2)} ${size} at ${short(x, 3)} ${unit}, as from a depth of ${depth} m`;
      };
    }
    document.addEventListener("keydown", (event) => this.press(event));
    this.open(report.shots.length > 1 ? 0 : -1);
  }

  get view() {
    return this.views[this.index];
  }

  open(index) {
    this.index = (index + this.views.length) % this.views.length;
    this.states = statesOf(this.view.section);
    this.set({ gains: null, analysis: null });
  }

  /** The shot's own section if the page has it, or else its place in the near traces. */
  showShot(shot) {
    const own = this.views.findIndex(
      ({ section }) => section.kind === "shot" && section.columns.shot[0] === shot,
    );
    this.open(Math.max(own, 0));
    if (own < 0) {
      const apart = this.view.section.columns.shot.map((other) => Math.abs(other - shot));
      const n = apart.indexOf(Math.min(...apart));
      this.view.zoom = {
        ...this.view.zoom,
        x: [Math.max(n - 15.5, -0.5), Math.min(n + 15.5, apart.length - 0.5)],
      };
      this.place("window", { ...this.view.window, x: [n, n] });
    }
    byId("viewer").scrollIntoView();
  }

  set(changes) {
    Object.assign(this, changes);
    this.draw();
  }

  /** Move the zoom or the window, keeping it within the section and to whole traces. */
  place(name, { x, y }) {
    const { section } = this.view,
      whole = wholeOf(section),
      least = FEWEST * section.dt;
    const [first, last] = [x[0] + 1e-6, x[1] - 1e-6].map((n) =>
      clamp(Math.round(n), 0, whole.x[1] - 0.5),
    );
    const from = Math.max(Math.min(y[0], y[1], whole.y[1] - least), whole.y[0]);
    const to = Math.min(Math.max(...y, from + least), whole.y[1]);
    this.view[name] = { x: [first - 0.5, Math.max(first, last) + 0.5], y: [from, to] };
    this.set(name === "window" ? { analysis: null } : {});
  }

  watchControls() {
    const watch = (id, act) => {
      const input = byId(id);
      input.onchange = () =>
        Number.isFinite(input.valueAsNumber) ? act(input.valueAsNumber) : this.draw();
    };
    watch("gain", (power) => {
      this.view.power = clamp(power, 0, 6);
      this.set({ gains: null, analysis: null });
    });
    watch("low-cut", (hertz) => {
      this.view.lowCut = clamp(hertz, 0, 0.25 / this.view.section.dt);
      this.set({ analysis: null });
    });
    watch("clip", (percent) => this.set({ percent: clamp(percent, 50, 100) }));
    byId("agc").onchange = ({ target }) => this.set({ agc: target.checked, gains: null });
    for (const [name, id] of [
      ["zoom", "time"],
      ["window", "window"],
    ]) {
      // An end that is moved past the other takes the other to the edge of the record.
      watch(`${id}-from`, (from) => {
        const { x, y } = this.view[name];
        this.place(name, { x, y: [from, y[1] > from ? y[1] : Infinity] });
      });
      watch(`${id}-to`, (to) => {
        const { x, y } = this.view[name];
        this.place(name, { x, y: [y[0] < to ? y[0] : -Infinity, to] });
      });
    }
  }

  press(event) {
    const count = this.names.length,
      typing = event.target.type === "number";
    const harder = (factor) => () =>
      this.set({
        percent: clamp(
          Number((100 - Math.max(100 - this.percent, 0.02) * factor).toFixed(2)),
          50,
          100,
        ),
      });
    const act = {
      " ": () => this.set({ state: (this.state + (event.shiftKey ? count - 1 : 1)) % count }),
      b: () => this.set({ state: 0 }),
      a: () => this.set({ state: 1 % count }),
      d: () => this.set({ state: 2 % count }),
      ...(typing
        ? {}
        : {
            arrowleft: () => this.open(this.index - 1),
            arrowright: () => this.open(this.index + 1),
            "+": harder(2),
            "=": harder(2),
            "-": harder(0.5),
          }),
    }[event.key.toLowerCase()];
    if (!act || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    if (typing) event.target.blur(); // which takes what was typed
    act();
  }

  draw() {
    const { section, power, zoom, window: box } = this.view,
      name = this.names[1] ? [": before", ": after", ": before minus after"][this.state] : "";
    this.gains ??= gainsOf(section, this.states, power, this.agc);
    this.analysis ??= new Analysis(this.report, section, this.states, box, power, this.view.lowCut);
    const x = { ends: zoom.x, label: section.axis, ticks: columnTicks(section.columns.x) };
    const title = section.title + name;
    const plot = new Plot(byId("section"), title, x, { ends: zoom.y, label: "time (s)" });
    const samples = zoom.y.map((time) => sampleAt(section, time));
    const clip = clipOf(plot, this.states.slice(0, 2), samples, this.gains, this.percent);
    drawTraces(plot, this.states[this.state], samples, clip, this.gains);
    plot.box(box.x, box.y, GREEN);
    plot.legend(
      `white is ${short(clip, 3)}, after ${this.agc ? "AGC" : `a gain of t^${power}`}`,
      GREY,
    );
    if (!this.states[this.state].every(present))
      plot.legend("blue traces are not in the file", BLUE);
    byId("section").setAttribute("aria-label", title);
    byId("notches").replaceChildren(...this.analysis.notchKey());
    this.analysis.drawLags(byId("lags"), this.state, this.lags, x, name);
    this.analysis.drawSpectra(byId("spectrum"), this.names);
    for (const [kind, words] of Object.entries(LAG_KINDS))
      this.analysis.drawCorrelations(byId(kind), kind, words);
    this.showSettings();
  }

  showSettings() {
    const { section, power, zoom, window: box } = this.view;
    const pressed = {
      panels: this.index,
      states: this.state,
      reaches: Object.keys(LAG_KINDS).indexOf(this.lags),
    };
    for (const [id, chosen] of Object.entries(pressed)) {
      [...byId(id).children].forEach((button, n) =>
        button.setAttribute("aria-pressed", n === chosen),
      );
    }
    const values = {
      gain: power,
      clip: this.percent,
      "low-cut": this.analysis.lowCut,
      "time-from": zoom.y[0],
      "time-to": zoom.y[1],
      "window-from": box.y[0],
      "window-to": box.y[1],
    };
    for (const [id, value] of Object.entries(values))
      byId(id).value = Number(value.toFixed(section.dt < 1e-3 ? 4 : 3));
    byId("agc").checked = this.agc;
    byId("caption").textContent = section.caption;
  }

  readOut({ x, y }) {
    const { section } = this.view,
      { columns } = section;
    const n = clamp(Math.round(x), 0, columns.x.length - 1),
      k = Math.round(sampleAt(section, y));
    const where =
      section.kind === "stack"
        ? `${columns.x[n]} m, near shot ${columns.shot[n]}`
        : `shot ${columns.shot[n]}, offset ${columns.offset[n] ?? "unknown"} m`;
    const values = this.states.map(
      (traces, state) =>
        `${this.names[state]} ${present(traces[n]) ? short(traces[n][k], 3) : "missing"}`,
    );
    byId("readout").textContent =
      `${where}, ${short(timeAt(section, k), 6)} s: ${values.join(", ")}`;
  }
}

function wholeOf(section) {
  return {
    x: [-0.5, section.columns.x.length - 0.5],
    y: [section.delay, timeAt(section, section.count - 1)],
  };
}
