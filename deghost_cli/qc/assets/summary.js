// The parts of the page that stand still: the tally, what to look into, the velocities and the files.

const LISTED = 15; // bad channels that are named; the map has them all

function findingsOf({ remarks, runs }) {
  const rows = remarks.map(({ warning, text }) => ({
    alarm: warning,
    what: warning ? "warning" : "note",
    where: "",
    text,
  }));
  for (const run of runs) {
    for (const { cause, shots, text } of run.remarks)
      rows.push({ alarm: true, what: named(run, cause), where: shots, text });
    const counted = (run.badChannels ?? [])
      .map(({ channel, fault, spells }) => ({
        channel,
        fault,
        shots: spells.reduce((sum, end, k) => sum + (k % 2 ? end + 1 : -end), 0),
      }))
      .sort((a, b) => b.shots - a.shots);
    const words = counted
      .slice(0, LISTED)
      .map(({ channel, fault, shots }) => `${channel} (${fault}) in ${shots}`);
    if (counted.length > LISTED) words.push(`and ${counted.length - LISTED} more`);
    if (words.length)
      rows.push({
        what: named(run, "bad channels"),
        where: `in ${run.shots.length} shots`,
        text: words.join(", "),
      });
    if (!run.badChannels)
      rows.push({
        what: named(run, "note"),
        where: "",
        text: "The log is of a release that gave no verdicts or bad channels.",
      });
  }
  return rows.sort((a, b) => Boolean(b.alarm) - Boolean(a.alarm));
}

function writeSummary(report) {
  const { files, shots, runs, cable } = report,
    findings = findingsOf(report);
  document.title = byId("title").textContent = files.map(({ name }) => name).join(" → ");
  const tally = [
    element(
      "span",
      {},
      shots.length > 1
        ? `${shots.length} shots, from ${shots[0]} to ${shots.at(-1)}`
        : `Shot ${shots[0]}`,
    ),
  ];
  if (cable) tally.push(element("span", {}, `Sections are of ${cable}`));
  for (const run of runs) {
    const counts = Object.keys(VERDICTS)
      .map((verdict) => [run.verdicts.filter((v) => v === verdict).length, verdict])
      .filter(([n]) => n);
    const className = counts.some(([, verdict]) => ["doubtful", "failed"].includes(verdict))
      ? "alarm"
      : "";
    tally.push(
      element(
        "span",
        { className },
        named(run, counts.map(([n, verdict]) => `${n} ${verdictWords(verdict)}`).join(", ")),
      ),
    );
  }
  if (!runs.length) tally.push(element("span", {}, "No verdicts, since --log was not given"));
  const alarms = findings.filter(({ alarm }) => alarm).length;
  if (alarms)
    tally.push(element("a", { href: "#findings", className: "alarm" }, `${alarms} to look into`));
  byId("tally").append(...tally);

  byId("findings").hidden = !findings.length;
  byId("findings").append(
    element(
      "table",
      {},
      ...findings.map(({ alarm, what, where, text }) =>
        element(
          "tr",
          {},
          element("td", { className: alarm ? "alarm" : "" }, what),
          element("td", {}, where),
          element("td", {}, text),
        ),
      ),
    ),
  );

  files.forEach(({ name, format, history, text }, n) =>
    byId("files").append(
      element("h3", {}, files.length > 1 ? `${["Before", "After"][n]}: ${name}` : name),
      element("p", {}, format),
      ...history.map((entry) => element("p", { className: "aside" }, `deghost ${entry}`)),
      text &&
        element("details", {}, element("summary", {}, "Text header"), element("pre", {}, text)),
    ),
  );
  byId("files").append(
    element("p", { className: "aside" }, `Written by deghost ${report.version}.`),
  );
}

function drawVelocities({ velocities, sections }) {
  byId("velocities").hidden = !velocities;
  if (!velocities) return;
  const { functions, scan } = velocities,
    times = wholeOf(sections.find(({ kind }) => kind === "stack")).y;
  const all = functions.flatMap(({ rms }) => rms);
  const plot = new Plot(
    byId("semblance"),
    scan ? `Semblance at ${scan.place} m` : "From the table",
    { ends: [0.92 * Math.min(...all), 1.35 * Math.max(...all)], label: "rms velocity (m/s)" },
    { ends: times, label: "time (s)" },
  );
  if (scan) {
    const rows = unpacked(scan.semblance, scan.times.length),
      half = (scan.times[1] - scan.times[0]) / 2;
    const peak = Math.max(...rows.map((row) => Math.max(...row))) || 1;
    rows.forEach((row, n) => {
      const edges = [n - 1, n + 1].map(
        (k) => (scan.velocities[n] + (scan.velocities[k] ?? scan.velocities[n])) / 2,
      );
      row.forEach((value, k) => {
        const shade = `hsl(212 70% ${100 - 80 * (value / peak)}%)`;
        plot.box(
          [edges[0], edges[1] + 2],
          [scan.times[k] - half, scan.times[k] + 1.4 * half],
          shade,
          true,
        );
      });
    });
    plot.legend("picked there", RED);
    if (functions.length > 1) plot.legend("picked elsewhere on the line", ORANGE);
  }
  const draw = ({ times: knots, rms }, colour, width) =>
    plot.curve(
      [
        [rms[0], Math.min(times[0], knots[0])],
        ...rms.map((v, n) => [v, knots[n]]),
        [rms.at(-1), Math.max(times[1], knots.at(-1))],
      ],
      colour,
      { width },
    );
  functions.forEach((one) => draw(one, `${ORANGE}66`, 1));
  draw(functions[scan?.index ?? 0], RED, 1.6);
}
