// Traces as variable density: peaks are white, as in qc's pictures.

const MISSING = [222, 233, 246]; // a trace that its file lacks

/** For each of `pixels` between two fractional samples: the samples it draws on, and their weights. */
function resampling([from, to], pixels, count, magnify) {
  const step = (to - from) / pixels;
  return Array.from({ length: pixels }, (_, pixel) => {
    const centre = from + (pixel + 0.5) * step, taps = [];
    const reach = step > 1 ? step / 2 + 0.5 : 2;
    for (let n = Math.ceil(centre - reach); n <= centre + reach; n++) {
      const apart = Math.abs(n - centre);
      const weight = step > 1 ? Math.min(reach - apart, 1) / step : magnify(apart);
      if (weight) taps.push(clamp(n, 0, count - 1), weight);
    }
    return taps;
  });
}

const catmullRom = (x) => (x < 1 ? (1.5 * x - 2.5) * x * x + 1 : ((2.5 - 0.5 * x) * x - 4) * x + 2);
// Each trace keeps its own stripe, so that one faulty channel is not blended into its neighbours.
const stripes = (x) => clamp(0.5 + 2 * (0.5 - x), 0, 1);

/** The plot's x is in traces, and `samples` are its top and bottom. */
function drawTraces(plot, traces, samples, clip, gains) {
  const width = Math.round(plot.width * plot.ratio), height = Math.round(plot.height * plot.ratio);
  const rows = resampling(samples, height, traces[0].length, catmullRom), fitted = new Map();
  const column = (n) => {
    if (!fitted.has(n)) {
      const trace = traces[n], gain = gains?.[n], values = new Float32Array(height);
      for (let row = 0; row < height; row++) {
        const taps = rows[row];
        let sum = 0;
        for (let k = 0; k < taps.length; k += 2) {
          sum += taps[k + 1] * trace[taps[k]] * (gain ? gain[taps[k]] : 1);
        }
        values[row] = clamp(sum / clip, -1, 1);
      }
      fitted.set(n, values);
    }
    return fitted.get(n);
  };
  const image = new ImageData(width, height), pixels = image.data, line = new Float32Array(height);
  resampling(plot.x.ends, width, traces.length, stripes).forEach((taps, x) => {
    let held = 0;
    line.fill(0);
    for (let k = 0; k < taps.length; k += 2) {
      if (!present(traces[taps[k]])) continue;
      const values = column(taps[k]), weight = taps[k + 1];
      for (let row = 0; row < height; row++) line[row] += weight * values[row];
      held += weight;
    }
    for (let row = 0, at = 4 * x; row < height; row++, at += 4 * width) {
      if (held) pixels[at] = pixels[at + 1] = pixels[at + 2] = 127.5 * (1 + line[row] / held);
      else pixels.set(MISSING, at);
      pixels[at + 3] = 255;
    }
  });
  plot.pen.putImageData(image, Math.round(plot.left * plot.ratio), Math.round(plot.top * plot.ratio));
}
