// Power spectra and autocorrelations.

const FINER = 8; // times the sampling, at which a mean autocorrelation is drawn

/** The Cooley-Tukey transform, in place, of a length that is a power of two. */
function fft(real, imaginary) {
  const size = real.length;
  for (let n = 1, m = 0; n < size; n++) {
    let bit = size >> 1;
    for (; m & bit; bit >>= 1) m ^= bit;
    m |= bit;
    if (n < m) {
      const x = real[n],
        y = imaginary[n];
      real[n] = real[m];
      imaginary[n] = imaginary[m];
      real[m] = x;
      imaginary[m] = y;
    }
  }
  for (let half = 1; half < size; half *= 2) {
    const turnX = Math.cos(Math.PI / half),
      turnY = -Math.sin(Math.PI / half);
    for (let start = 0; start < size; start += 2 * half) {
      for (let n = start, x = 1, y = 0; n < start + half; n++) {
        const m = n + half,
          a = real[m] * x - imaginary[m] * y,
          b = real[m] * y + imaginary[m] * x;
        real[m] = real[n] - a;
        imaginary[m] = imaginary[n] - b;
        real[n] += a;
        imaginary[n] += b;
        const next = x * turnX - y * turnY;
        y = x * turnY + y * turnX;
        x = next;
      }
    }
  }
}

/** Weights for `count` samples, with squared-sine ends. */
function taper(count) {
  return Float64Array.from({ length: count }, (_, n) => {
    const edge = Math.min((n + 0.5) / (count / 20), (count - n - 0.5) / (count / 10), 1);
    return Math.sin((Math.PI / 2) * edge) ** 2;
  });
}

/** Power from zero to the Nyquist frequency, padded so that lags do not wrap round. */
function powerSpectrum(trace, first, weights) {
  const size = 2 ** Math.ceil(Math.log2(2 * weights.length));
  const real = new Float64Array(size),
    imaginary = new Float64Array(size);
  for (let n = 0; n < weights.length; n++) real[n] = weights[n] * trace[first + n];
  fft(real, imaginary);
  const power = new Float64Array(size / 2 + 1);
  for (let n = 0; n < power.length; n++) power[n] = real[n] ** 2 + imaginary[n] ** 2;
  return power;
}

/** The median of the power times frequency, which swell hardly moves, in Nyquists. */
function dominant(power) {
  let sum = 0;
  const sums = power.map((value, n) => (sum += value * n));
  return sums.findIndex((value) => value >= sum / 2) / (power.length - 1);
}

/** Through a fourth-order Butterworth low cut, in Nyquists, and then of unit energy. */
function aboveLowCut(power, corner) {
  const passed = power.map((value, n) => {
    const square = ((corner * (power.length - 1)) / (n + 1e-9)) ** 2;
    return value / (1 + square * square * square * square);
  });
  const energy = passed.reduce((a, b) => a + b);
  return passed.map((value) => value / (energy === 0 ? 1 : energy));
}

/** One at zero lag. */
function autocorrelation(power, finer = 1) {
  const size = 2 * (power.length - 1) * finer,
    real = new Float64Array(size);
  for (let n = 0; n < power.length; n++) real[n] = real[(size - n) % size] = power[n];
  fft(real, new Float64Array(size));
  const peak = real[0] === 0 ? 1 : real[0];
  return real.subarray(0, size / 2).map((value) => value / peak);
}

const catmullRom = (x) => (x < 1 ? (1.5 * x - 2.5) * x * x + 1 : ((2.5 - 0.5 * x) * x - 4) * x + 2);

/** At a fractional sample; zero beyond the ends. */
function interpolated(values, place) {
  let sum = 0;
  for (let n = Math.floor(place) - 1; n < place + 2; n++)
    sum += catmullRom(Math.abs(n - place)) * (values[n] ?? 0);
  return sum;
}

function meanOf(rows) {
  const mean = new Float64Array(rows[0].length);
  for (const row of rows) for (let n = 0; n < mean.length; n++) mean[n] += row[n] / rows.length;
  return mean;
}

/** Smoothed by a Gaussian whose standard deviation is `width` samples. */
function smoothed(values, width) {
  const reach = Math.ceil(3 * width);
  const bell = Array.from({ length: reach + 1 }, (_, n) => Math.exp(-0.5 * (n / width) ** 2));
  return values.map((_, n) => {
    let sum = 0,
      weight = 0;
    for (let k = Math.max(n - reach, 0); k <= Math.min(n + reach, values.length - 1); k++) {
      sum += bell[Math.abs(k - n)] * values[k];
      weight += bell[Math.abs(k - n)];
    }
    return sum / weight;
  });
}
