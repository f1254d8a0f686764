// Samples: unpacking what qc/sections.py packed, and the gains of qc/display.py.

const BLOCK = 32,
  MIDDLE = 2048,
  PER_OCTAVE = 8;
const AGC = 1 / 8,
  QUIET = 1e-2;
const DIGITS = new Uint8Array(128);
[..."abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789+-"].forEach((digit, n) => {
  DIGITS[digit.charCodeAt(0)] = n;
});

/** Traces of `count` samples. One that its file lacks is NaN. */
function unpacked(text, count) {
  const traces = [];
  let at = 0;
  const word = () => 64 * DIGITS[text.charCodeAt(at++)] + DIGITS[text.charCodeAt(at++)] - MIDDLE;
  while (at < text.length) {
    const trace = new Float32Array(BLOCK * Math.ceil(count / BLOCK));
    for (let start = 0; start < count; start += BLOCK) {
      const power = word(),
        scale = power === -MIDDLE ? NaN : 2 ** (power / PER_OCTAVE);
      for (let n = start; n < start + BLOCK; n++) trace[n] = scale * word();
    }
    traces.push(trace.subarray(0, count));
  }
  return traces;
}

/** Before; or before, after and their difference. */
function statesOf(section) {
  const [before, after] = section.samples.map((text) => unpacked(text, section.count));
  if (!after) return [before];
  return [before, after, before.map((trace, n) => trace.map((value, k) => value - after[n][k]))];
}

const present = (trace) => !Number.isNaN(trace[0]);
const timeAt = (section, sample) => section.delay + section.dt * sample;
const sampleAt = (section, time) => (time - section.delay) / section.dt;
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

function median(values) {
  const known = Float64Array.from(values.filter(Number.isFinite)).sort();
  return known.length ? known[known.length >> 1] : NaN;
}

function timeGain(section, power) {
  return Float64Array.from(
    { length: section.count },
    (_, n) => Math.max(timeAt(section, n), 0) ** power,
  );
}

/** One AGC for a trace in every file, so that they stay on one scale. */
function automaticGain(traces) {
  const count = traces[0].length,
    half = Math.round((AGC * count) / 2);
  const sums = new Float64Array(count + 1);
  for (let n = 0; n < count; n++) {
    sums[n + 1] = sums[n];
    for (const trace of traces) sums[n + 1] += (trace[n] || 0) ** 2;
  }
  const levels = sums.subarray(1).map((_, n) => {
    const first = Math.max(n - half, 0),
      end = Math.min(n + half + 1, count);
    return Math.sqrt((sums[end] - sums[first]) / (end - first));
  });
  const floor = QUIET * median(levels.filter((_, n) => n % 8 === 0));
  return levels.map((level) => (level > 0 ? 1 / Math.max(level, floor) : 0));
}

/** A gain for each trace. */
function gainsOf(section, states, power, agc) {
  const files = states.slice(0, 2),
    common = timeGain(section, power);
  return files[0].map((_, n) => (agc ? automaticGain(files.map((file) => file[n])) : common));
}
