// What was measured and logged, against shot number.

const VERDICTS = { sound: "#7cc49a", done: "#b8bec8", doubtful: "#f29d0a", failed: RED };
const PALETTE = [BLUE, ORANGE, PURPLE, TEAL, RED, "#6d4c00", "#d81b9a", "#558b2f", INK];
// Each chart, with the keys of the log that it draws, and of the headers. Other keys get their own.
const CHARTS = [
  {
    title: "Receiver depth",
    unit: "m",
    down: true,
    keys: ["cable_depth", "receiver_depth"],
    stated: "receiver_depth",
  },
  {
    title: "Source depth",
    unit: "m",
    down: true,
    keys: ["gun_depth", "source_depth"],
    stated: "source_depth",
  },
  { title: "Significant wave height", unit: "m", keys: ["wave_height"] },
  { title: "Sea bed", unit: "m", down: true, keys: ["water_depth"], stated: "water_depth" },
  { title: "Fit", unit: "dB", keys: ["fit_db"] },
  { title: "Sea bed's dip", unit: "degrees", keys: ["sea_bed_dip"] },
  { title: "Sea bed's reflectivity", keys: ["reflectivity"] },
  { title: "Multiples removed", unit: "dB", keys: ["multiples_removed_db"] },
  { title: "Low cut", unit: "Hz", keys: ["low_cut_hz"] },
  { title: "Sigma of the rough sea", unit: "Hz", keys: ["sigma"] },
];

const named = (run, words) => [run.command, words].filter(Boolean).join(": ");

/** Every chart that has something to show, with its curves. */
function chartsOf({ runs, measured, shots, files }) {
  const charted = new Set(CHARTS.flatMap(({ keys }) => keys));
  const others = [...new Set(runs.flatMap(({ found }) => Object.keys(found)))].filter(
    (key) => !charted.has(key),
  );
  const own = (key, label, style) =>
    Object.hasOwn(measured, key) ? [{ label, shots, values: measured[key], ...style }] : [];
  const charts = [
    ...CHARTS,
    ...others.map((key) => ({ title: key.replaceAll("_", " "), keys: [key] })),
  ].map((chart) => ({
    ...chart,
    curves: [
      ...own(chart.stated, "in the headers", { colour: GREY, dash: [4, 3] }),
      ...runs.flatMap((run) =>
        chart.keys
          .filter((key) => Object.hasOwn(run.found, key))
          .map((key) => ({
            label: named(run, chart.keys.length > 1 ? key.replace("_", " ") : "found"),
            shots: run.shots,
            values: run.found[key],
          })),
      ),
    ],
  }));
  const levels = [
    ...own("level_before", files[1] ? "before" : "", {}),
    ...own("level_after", "after", {}),
  ];
  const dead = measured.dead_traces?.some(Boolean) ? own("dead_traces", "", {}) : [];
  charts.splice(
    5,
    0,
    { title: "Level, as the rms of amplitude × time", unit: "dB", curves: levels },
    { title: "Dead traces", curves: dead },
  );
  return charts.filter(({ curves }) => curves.length);
}

class Tracks {
  constructor(report, showShot) {
    this.report = report;
    this.shots = [...new Set(report.shots)].sort((a, b) => a - b);
    this.column = new Map(this.shots.map((shot, n) => [shot, n]));
    this.charts = chartsOf(report);
    const whole = (this.zoom = [-0.5, this.shots.length - 0.5]);
    const checked = report.runs.filter(({ badChannels }) => badChannels?.length);
    const rows = [
      ...report.runs.map((run) => [
        "low",
        named(run, "verdicts"),
        (...to) => this.drawVerdicts(...to, run),
      ]),
      ...checked.map((run) => [
        "tall",
        named(run, "bad channels"),
        (...to) => this.drawChannels(...to, run),
      ]),
      ...this.charts.map((chart) => ["", chart.title, (...to) => this.drawChart(...to, chart)]),
    ];
    byId("line").hidden = this.shots.length < 2 && !report.runs.length;
    const shotAt = ({ x }) => this.shots[clamp(Math.round(x), 0, this.shots.length - 1)];
    this.painters = rows.map(([className, words, paint]) => {
      const title = words[0].toUpperCase() + words.slice(1);
      const canvas = element("canvas", { className, role: "img", ariaLabel: title });
      let click;
      byId("tracks").append(canvas);
      watchMouse(canvas, {
        hover: (place) => this.readOut(shotAt(place)),
        click: (place) => {
          // it waits, in case this is half of a double click
          clearTimeout(click);
          click = setTimeout(() => showShot(shotAt(place)), 350);
        },
        drag: ({ x }) =>
          this.draw([Math.round(x[0]) - 0.5, Math.min(Math.round(x[1]) + 0.5, whole[1])]),
        reset: () => {
          clearTimeout(click);
          this.draw(whole);
        },
      });
      return () => paint(canvas, title);
    });
    this.draw();
  }

  draw(zoom = this.zoom) {
    this.zoom = zoom;
    this.x = { ends: zoom, label: "shot number", ticks: columnTicks(this.shots) };
    this.painters.forEach((paint) => paint());
  }

  span(first, last = first) {
    return [this.column.get(first) - 0.5, this.column.get(last) + 0.5];
  }

  drawVerdicts(canvas, title, run) {
    const plot = new Plot(canvas, title, this.x, { ends: [0, 1], ticks: () => [] });
    // The worst is drawn last, and so is never hidden.
    for (const [verdict, colour] of Object.entries(VERDICTS)) {
      const shots = run.shots.filter((_, n) => run.verdicts[n] === verdict);
      for (const shot of shots) plot.box(this.span(shot), [0, 1], colour, true);
      if (shots.length) plot.legend(`■ ${shots.length} ${verdictWords(verdict)}`, colour);
    }
  }

  drawChannels(canvas, title, { badChannels, shots }) {
    const [first, last] = [badChannels[0].channel, badChannels.at(-1).channel];
    const ends = [Math.min(first, 1) - 1, last + 1 + (last - first) / 50];
    const plot = new Plot(canvas, title, this.x, {
      ends,
      label: "channel",
      ticks: (...to) => roundTicks(...to, 1),
    });
    [...new Set(badChannels.map(({ fault }) => fault))].sort().forEach((kind, n) => {
      const colour = PALETTE[n % PALETTE.length];
      plot.legend(`■ ${kind}`, colour);
      for (const { channel, spells } of badChannels.filter(({ fault }) => fault === kind)) {
        for (let k = 0; k < spells.length; k += 2) {
          plot.box(
            this.span(shots[spells[k]], shots[spells[k + 1]]),
            [channel - 0.5, channel + 0.5],
            colour,
            true,
          );
        }
      }
    });
  }

  drawChart(canvas, title, { curves, unit, down }) {
    const lines = curves.map(({ shots, values }) => {
      const byShot = new Map(shots.map((shot, n) => [shot, values[n]]));
      return this.shots.map((shot, n) => [n, byShot.get(shot)]);
    });
    const seen = lines
      .flat()
      .filter(([n, y]) => n > this.zoom[0] && n < this.zoom[1] && Number.isFinite(y));
    const [low, high] = [Math.min, Math.max].map((pick) =>
      seen.reduce((a, [, y]) => pick(a, y), seen[0]?.[1] ?? 0),
    );
    const margin = Math.max(0.12 * (high - low), 0.01 * Math.abs(high)) || 1;
    const ends = [high + margin, low - margin];
    const plot = new Plot(canvas, title, this.x, {
      ends: down ? ends.reverse() : ends,
      label: unit,
    });
    let used = 0;
    curves.forEach(({ label, dash, colour = PALETTE[used++ % PALETTE.length] }, n) => {
      plot.curve(lines[n], colour, { dash, dots: this.zoom[1] - this.zoom[0] < 150 });
      plot.legend(label, colour);
    });
  }

  readOut(shot) {
    const parts = this.report.runs.flatMap((run) => {
      const n = run.shots.indexOf(shot);
      const bad = (run.badChannels ?? []).filter(({ spells }) =>
        spells.some((first, k) => k % 2 === 0 && first <= n && n <= spells[k + 1]),
      );
      const channels = bad.map(({ channel, fault }) => `${channel} (${fault})`).join(", ");
      return n < 0
        ? []
        : [named(run, verdictWords(run.verdicts[n])) + (channels && `, bad channels ${channels}`)];
    });
    for (const { title, curves, unit = "" } of this.charts) {
      const values = curves
        .map(({ shots, values }) => values[shots.indexOf(shot)])
        .filter(Number.isFinite);
      if (values.length)
        parts.push(
          `${title.split(",")[0].toLowerCase()} ${values.map((v) => short(v)).join(" / ")} ${unit}`.trim(),
        );
    }
    byId("shot-readout").textContent = `Shot ${shot}. ${parts.join("; ")}`;
  }
}

function verdictWords(verdict) {
  return verdict === "done" ? "with no verdict" : verdict;
}
