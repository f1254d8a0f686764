// Traces as variable density: peaks are white, as in qc's pictures.

const MISSING = [222, 233, 246]; // a trace that its file lacks
const SAMPLED = 100; // traces that a clip is found from

/** For each of `pixels` between two fractional samples: the samples it draws on, and their weights. */
function resampling([from, to], pixels, count, magnify) {
  const step = (to - from) / pixels;
  return Array.from({ length: pixels }, (_, pixel) => {
    const centre = from + (pixel + 0.5) * step,
      taps = [];
    const reach = step > 1 ? step / 2 + 0.5 : 2;
    for (let n = Math.ceil(centre - reach); n <= centre + reach; n++) {
      const apart = Math.abs(n - centre);
      const weight = step > 1 ? Math.min(reach - apart, 1) / step : magnify(apart);
      if (weight) taps.push(clamp(n, 0, count - 1), weight);
    }
    return taps;
  });
}

// Each trace keeps its own stripe, so that one faulty channel is not blended into its neighbours.
const stripes = (x) => clamp(0.5 + 2 * (0.5 - x), 0, 1);

/** A function that gives a gained trace at each of the plot's rows, from one sample to another. */
function onRows(plot, samples, count) {
  const rows = resampling(samples, Math.round(plot.height * plot.ratio), count, catmullRom);
  return (trace, gain) => {
    const values = new Float32Array(rows.length);
    for (let row = 0; row < rows.length; row++) {
      const taps = rows[row];
      for (let k = 0; k < taps.length; k += 2) {
        values[row] += taps[k + 1] * trace[taps[k]] * (gain ? gain[taps[k]] : 1);
      }
    }
    return values;
  };
}

/** A percentile of what all the files show in the plot, so that any zoom has its contrast. */
function clipOf(plot, files, samples, gains, percent) {
  const fitted = onRows(plot, samples, files[0][0].length),
    [left, right] = plot.x.ends,
    sizes = [];
  for (let n = Math.ceil(left); n < right; n += Math.ceil((right - left) / SAMPLED)) {
    for (const file of files)
      for (const value of fitted(file[n], gains[n])) if (value) sizes.push(Math.abs(value));
  }
  return Float32Array.from(sizes).sort()[Math.round(((sizes.length - 1) * percent) / 100)] || 1;
}

/** The plot's x is in traces, and `samples` are its top and bottom. */
function drawTraces(plot, traces, samples, clip, gains) {
  const width = Math.round(plot.width * plot.ratio),
    height = Math.round(plot.height * plot.ratio);
  const fitted = onRows(plot, samples, traces[0].length),
    columns = [];
  const column = (n) =>
    (columns[n] ??= fitted(traces[n], gains?.[n]).map((value) => clamp(value / clip, -1, 1)));
  const image = new ImageData(width, height),
    pixels = image.data,
    line = new Float32Array(height);
  resampling(plot.x.ends, width, traces.length, stripes).forEach((taps, x) => {
    let held = 0;
    line.fill(0);
    for (let k = 0; k < taps.length; k += 2) {
      if (!present(traces[taps[k]])) continue;
      const values = column(taps[k]),
        weight = taps[k + 1];
      for (let row = 0; row < height; row++) line[row] += weight * values[row];
      held += weight;
    }
    for (let row = 0, at = 4 * x; row < height; row++, at += 4 * width) {
      if (held) pixels[at] = pixels[at + 1] = pixels[at + 2] = 127.5 * (1 + line[row] / held);
      else pixels.set(MISSING, at);
      pixels[at + 3] = 255;
    }
  });
  plot.pen.putImageData(
    image,
    Math.round(plot.left * plot.ratio),
    Math.round(plot.top * plot.ratio),
  );
}
