// The window's spectra and autocorrelations, with the notches and lags that the depths imply.

const BUBBLES = [0.04, 0.3]; // seconds: the bubble periods of air guns
const LOW_CUT = 1 / 5; // of the dominant frequency: below it, swell would rule an autocorrelation
const ANALYSED = 128,
  CORRELATED = 500; // the most traces that are averaged, and drawn side by side
const AROUND = [0.7, 1.3]; // the lags that are shown, in times of the water layer
const DEPTHS = [
  { side: "receiver", colour: TEAL, logged: ["cable_depth", "receiver_depth"] },
  { side: "source", colour: PURPLE, logged: ["gun_depth", "source_depth"] },
  { side: "water", colour: RED, logged: ["water_depth"] },
];
const STATED = [2, 3],
  FOUND = [8, 3]; // dashes
const KEYS = { stated: "···", found: "– –" };
const STATE_COLOURS = [BLUE, ORANGE, GREY];

/** The two-way times that the headers and the log give each trace of a section. */
function expectedLags(report, section) {
  return DEPTHS.flatMap(({ side, colour, logged }) => {
    const found = new Map();
    for (const run of report.runs) {
      const values = logged.map((name) => run.found[name]).find(Boolean) ?? [];
      values.forEach((depth, n) => depth && found.set(run.shots[n], depth));
    }
    return [
      { origin: "stated", dash: STATED, depths: section.columns[`${side}_depth`] },
      { origin: "found", dash: FOUND, depths: section.columns.shot.map((shot) => found.get(shot)) },
    ].map((one) => ({
      ...one,
      side,
      colour,
      lags: one.depths.map((depth) => (2 * depth) / report.velocity || NaN),
    }));
  });
}

class Analysis {
  /** `box` has the window's ends in traces and in seconds. A low cut is found if none is given. */
  constructor(report, section, states, box, power, lowCut) {
    const [first, last] = box.y.map((t) =>
      clamp(Math.round(sampleAt(section, t)), 0, section.count - 1),
    );
    const gain = timeGain(section, power);
    const weights = taper(last - first + 1).map((weight, n) => weight * gain[first + n]);
    Object.assign(this, {
      report,
      section,
      states,
      length: weights.length * section.dt,
      lagged: [[], [], []],
    });
    this.spectrum = (trace) => powerSpectrum(trace, first, weights);

    const within = states[0].map((_, n) => n).filter((n) => n >= box.x[0] && n <= box.x[1]);
    const live = within.filter((n) => present(states[0][n]) && states[0][n].some(Boolean));
    const shared = live.filter((n) => present(states.at(-1)[n])),
      usable = shared.length ? shared : live;
    this.columns = usable.filter((_, n) => n % Math.ceil(usable.length / ANALYSED) === 0);
    const compared = this.columns.length ? states.slice(0, shared.length ? 3 : 1) : [];
    const spectra = compared.map((traces) => this.columns.map((n) => this.spectrum(traces[n])));
    this.powers = spectra.map(meanOf);
    const nyquist = 0.5 / section.dt,
      cleanest = this.powers[1] ?? this.powers[0];
    this.lowCut =
      lowCut ?? (cleanest ? Number(short(LOW_CUT * dominant(cleanest) * nyquist, 2)) : 0);
    this.passed = (one) => aboveLowCut(one, this.lowCut / nyquist);
    this.correlations = spectra
      .slice(0, 2)
      .map((some) => autocorrelation(meanOf(some.map(this.passed)), FINER));

    this.expected = expectedLags(report, section);
    this.marks = this.expected
      .map((one) => ({ ...one, lag: median(within.map((n) => one.lags[n])) }))
      .filter(({ lag }) => lag > 0);
    const ghost = Math.max(0, ...this.marksFor("ghost").map(({ lag }) => lag));
    this.water = this.marksFor("water").at(-1);
    this.reaches = {
      ghost: [0, Math.min(3 * ghost || 20 * section.dt, this.length)],
      bubble: [0, Math.min((4 / 3) * BUBBLES[1], this.length)],
      water: this.water ? AROUND.map((share) => share * this.water.lag) : [0, this.length / 2],
    };
    this.means = {
      ghost: this.correlations,
      bubble: this.correlations,
      water: this.water ? this.aligned() : this.correlations,
    };
  }

  /** One trace's autocorrelation. */
  own(state, n) {
    return (this.lagged[state][n] ??= Float32Array.from(
      autocorrelation(this.passed(this.spectrum(this.states[state][n]))),
    ));
  }

  /** The mean with each trace's water layer moved to the median's, since a dip would smear it away. */
  aligned() {
    const { lag, lags } = this.water,
      { dt } = this.section,
      known = this.columns.filter((n) => lags[n]);
    const count = Math.ceil((FINER * AROUND[1] * lag) / dt) + 1;
    return this.correlations.slice(0, known.length ? 2 : 0).map((_, state) =>
      meanOf(
        known.map((n) => {
          const values = this.own(state, n),
            shift = (lags[n] - lag) / dt;
          return new Float32Array(count).map((_, k) =>
            interpolated(values, Math.abs(k / FINER + shift)),
          );
        }),
      ),
    );
  }

  drawSpectra(canvas, names) {
    const nyquist = 0.5 / this.section.dt;
    const powers = this.powers.map((power) => smoothed(power, power.length / 400));
    const peak = powers[0]?.reduce((a, b) => Math.max(a, b)) || 1;
    const levels = powers.map((power) =>
      power.map((value) => 10 * Math.log10(value / peak + 1e-12)),
    );
    const top = Math.max(0, ...levels.map((level) => level.reduce((a, b) => Math.max(a, b))));
    // The axis ends with the band, or a little past the first notches if that is further.
    const band = Math.max(
      0,
      ...levels.map((level) => level.findLastIndex((dB) => dB > -55) / level.length),
    );
    const ghosts = this.marks.filter(({ side }) => side !== "water");
    const end = Math.min(
      Math.max(1.1 * band * nyquist, ...ghosts.map(({ lag }) => 1.15 / lag)) || nyquist,
      nyquist,
    );
    const plot = new Plot(
      canvas,
      `Spectrum of ${this.columns.length} traces`,
      { ends: [0, end], label: "frequency (Hz)" },
      { ends: [top + 4, -60], label: "power (dB)" },
    );
    for (const { lag, colour, dash } of ghosts) {
      for (let n = 1; n / lag < end && n < 40; n++) plot.mark(n / lag, colour, dash);
    }
    levels.forEach((level, state) => {
      const points = Array.from(level, (dB, n) => [(n * nyquist) / (level.length - 1), dB]);
      plot.curve(points, STATE_COLOURS[state], { width: state === 2 ? 0.7 : 1.5 });
      if (names.length > 1) plot.legend(names[state], STATE_COLOURS[state]);
    });
  }

  /** A line for each side: its depths, and the first notch of each. */
  notchKey() {
    return DEPTHS.slice(0, 2).map(({ side, colour }) => {
      const words = this.marks
        .filter((mark) => mark.side === side)
        .map(
          ({ origin, lag }) =>
            `${KEYS[origin]} ${origin} ${short((lag * this.report.velocity) / 2, 3)} m, ${short(1 / lag, 3)} Hz`,
        );
      const line = element("div", {}, `${side} ${words.join(" ") || "depth is not known"}`);
      line.style.color = colour;
      return line;
    });
  }

  marksFor(kind, among = this.marks) {
    return among.filter(({ side }) => kind === (side === "water" ? "water" : "ghost"));
  }

  /** The lag to read off: a ghost's own, or the strongest peak near where a bubble or multiple is. */
  telling(kind) {
    const step = this.section.dt / FINER,
      before = this.means[kind][0],
      marks = this.marksFor(kind);
    const known = (marks.findLast(({ side }) => side !== "source") ?? marks.at(-1))?.lag;
    if (kind === "ghost" || !before || (kind === "water" && !known)) return known;
    const [first, last] = (kind === "water" ? [0.93 * known, 1.07 * known] : BUBBLES).map((t) =>
      Math.round(t / step),
    );
    const sign = kind === "water" ? -1 : 1;
    if (last * step > this.length && kind === "water") return undefined; // the window is too short to hold it
    let best;
    for (let n = first; n <= Math.min(last, before.length - 2); n++) {
      const peak = sign * before[n] >= Math.max(sign * before[n - 1], sign * before[n + 1]);
      if (peak && (!best || sign * before[n] > sign * before[best])) best = n;
    }
    return best && best * step;
  }

  drawCorrelations(canvas, kind, title) {
    const step = this.section.dt / FINER,
      ends = this.reaches[kind],
      count = Math.round(ends[1] / step);
    const curves = this.means[kind].map((values) => values.slice(0, count + 1));
    // At the longer lags the scale leaves out the central peak.
    const tails = curves.map((values) =>
      values.slice(ends[0] / step || count / 8).reduce((a, b) => Math.max(a, Math.abs(b)), 0),
    );
    const size = kind === "ghost" ? 1 : clamp(1.15 * Math.max(...tails), 0.05, 1);
    const tick = Number(short(0.65 * size, 1));
    const plot = new Plot(
      canvas,
      title,
      { ends: ends.map((lag) => 1e3 * lag), label: "lag (ms)" },
      {
        ends: [size, -size],
        label: "correlation",
        ticks: () => [tick, 0, -tick].map((value) => [value, value]),
      },
    );
    for (const { lag, colour, dash } of this.marksFor(kind)) plot.mark(1e3 * lag, colour, dash);
    curves.forEach((values, state) => {
      plot.curve(
        Array.from(values, (value, n) => [1e3 * step * n, value]),
        STATE_COLOURS[state],
        { width: 1.2 },
      );
    });
    const lag = this.telling(kind),
      read = curves.map((values) => values[Math.round(lag / step)]);
    const known = read.length && read.every(Number.isFinite);
    const lacking = kind === "bubble" || this.marksFor(kind).length ? "" : "no depth is known";
    const words = known
      ? `${kind === "bubble" ? "top peak " : ""}at ${short(1e3 * lag, 3)} ms:`
      : lacking;
    plot.legend(words, INK);
    if (known) read.forEach((value, state) => plot.legend(value.toFixed(2), STATE_COLOURS[state]));
    if (known && kind === "bubble") plot.mark(1e3 * lag, GREY, STATED);
    canvas.setAttribute(
      "aria-label",
      `${title} ${words} ${known ? read.map((v) => v.toFixed(2)).join(" ") : ""}`,
    );
  }

  /** Every trace's own, so that a lag can be followed along the line. */
  drawLags(canvas, state, kind, x, name) {
    const [left, right] = x.ends,
      first = Math.ceil(left),
      step = Math.ceil((right - left) / CORRELATED);
    const traces = this.states[state].map((_, n) => {
      const within = clamp(n, first, Math.floor(right));
      return this.own(state, within - ((within - first) % step));
    });
    const expected = this.marksFor(kind, this.expected).filter(({ lags }) => lags.some(Boolean));
    const seen =
      kind === "water"
        ? expected.flatMap(({ lags }) => lags.slice(first, right + 1)).filter(Boolean)
        : [];
    const ends = seen.length
      ? [AROUND[0] * Math.min(...seen), AROUND[1] * Math.max(...seen)]
      : this.reaches[kind];
    const plot = new Plot(
      canvas,
      `Autocorrelation of each trace${name}`,
      { ...x, label: "" },
      { ends: ends.map((lag) => 1e3 * lag), label: "lag (ms)" },
    );
    drawTraces(
      plot,
      traces,
      ends.map((lag) => lag / this.section.dt),
      kind === "ghost" ? 0.7 : 0.25,
    );
    for (const { lags, colour, dash, side, origin } of expected) {
      plot.curve(
        lags.map((lag, n) => [n, 1e3 * lag]),
        colour,
        { dash, width: 1 },
      );
      plot.legend(`${KEYS[origin]} ${side} ${origin}`, colour);
    }
  }
}
