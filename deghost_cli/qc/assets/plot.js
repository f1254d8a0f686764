// A canvas with axes in real units, and the mouse on it.

const INK = "#1c2026",
  FAINT = "#e6e8ec",
  GREY = "#7b838f",
  GREEN = "#00a35c";
const BLUE = "#0b62c4",
  ORANGE = "#d95f02",
  PURPLE = "#8e44ad",
  RED = "#c62828",
  TEAL = "#00838f";
const FONT = "11px system-ui, sans-serif";

const byId = (id) => document.getElementById(id);
const short = (value, digits = 4) => String(Number(value.toPrecision(digits)));

/** An element whose children may be strings, which stay text. */
function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** At most about `most` round values between two ends, as [place, label]. */
function roundTicks(ends, most, least = 0) {
  const low = Math.min(...ends),
    high = Math.max(...ends),
    rough = (high - low) / Math.max(most, 2);
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = Math.max(decade * [1, 2, 5, 10].find((n) => n * decade >= rough), least),
    ticks = [];
  for (let n = Math.ceil(low / step - 1e-9); n <= high / step + 1e-9; n++) {
    ticks.push([n * step, short(n * step, 12)]);
  }
  return ticks;
}

/** Ticks for columns 0, 1, 2... that stand for `values`, which may have gaps or be in any order. */
function columnTicks(values) {
  return (ends, most) => {
    const first = Math.max(Math.ceil(ends[0]), 0);
    const seen = values.slice(first, Math.floor(ends[1]) + 1),
      sense = Math.sign(seen.at(-1) - seen[0]);
    if (sense && seen.every((value, n) => !n || sense * (value - seen[n - 1]) >= 0)) {
      return roundTicks([seen[0], seen.at(-1)], most, 1).map(([value, label]) => {
        const n = Math.max(
          seen.findIndex((other) => sense * (other - value) >= 0),
          1,
        );
        return [first + n - ((seen[n] - value) / (seen[n] - seen[n - 1]) || 0), label];
      });
    }
    return roundTicks([0, seen.length - 0.5], most, 1).map(([n]) => [
      first + n,
      short(seen[n], 10),
    ]);
  };
}

class Plot {
  /** Each axis is {ends, label, ticks}. The ends are left and right, or top and bottom. */
  constructor(canvas, title, x, y) {
    const { width, height } = canvas.getBoundingClientRect();
    Object.assign(this, { canvas, x, y, left: 58, top: 20, ratio: devicePixelRatio });
    this.width = Math.max(Math.floor(width) - this.left - 14, 10);
    this.height = Math.max(Math.floor(height) - this.top - (x.label ? 32 : 18), 10);
    canvas.width = Math.round(width * this.ratio);
    canvas.height = Math.round(height * this.ratio);
    canvas.plot = this;
    this.pen = canvas.getContext("2d", { willReadFrequently: true });
    this.pen.scale(this.ratio, this.ratio);
    this.pen.font = `600 ${FONT}`;
    this.write(title, this.left, 11);
    this.legendAt = this.left + this.pen.measureText(title).width + 14;
    this.pen.font = FONT;
    this.axes();
  }

  across(x) {
    return this.left + (this.width * (x - this.x.ends[0])) / (this.x.ends[1] - this.x.ends[0]);
  }
  down(y) {
    return this.top + (this.height * (y - this.y.ends[0])) / (this.y.ends[1] - this.y.ends[0]);
  }

  /** The values under the mouse, held within the axes. */
  under(event) {
    const box = this.canvas.getBoundingClientRect();
    const along = ({ ends }, share) => ends[0] + (ends[1] - ends[0]) * clamp(share, 0, 1);
    return {
      x: along(this.x, (event.clientX - box.left - this.left) / this.width),
      y: along(this.y, (event.clientY - box.top - this.top) / this.height),
    };
  }

  write(text, x, y, colour = INK, textAlign = "left") {
    Object.assign(this.pen, { fillStyle: colour, textAlign, textBaseline: "middle" });
    this.pen.fillText(text, x, y);
  }

  axes() {
    const { pen, left, top, width, height, x, y } = this,
      bottom = top + height;
    let last = { at: -Infinity, half: 0 };
    for (const [value, label] of (x.ticks ?? roundTicks)(x.ends, width / 55)) {
      const at = Math.round(this.across(value)),
        half = pen.measureText(label).width / 2;
      if (Math.abs(at - last.at) < half + last.half + 4) continue;
      last = { at, half };
      pen.fillStyle = FAINT;
      pen.fillRect(at, top, 1, height);
      pen.fillStyle = INK;
      pen.fillRect(at, bottom, 1, 4);
      this.write(label, at, bottom + 11, INK, "center");
    }
    for (const [value, label] of (y.ticks ?? roundTicks)(y.ends, Math.min(height / 20, 14))) {
      const at = Math.round(this.down(value));
      pen.fillStyle = FAINT;
      pen.fillRect(left, at, width, 1);
      pen.fillStyle = INK;
      pen.fillRect(left - 4, at, 4, 1);
      this.write(label, left - 6, at, INK, "right");
    }
    this.write(x.label ?? "", left + width / 2, bottom + 25, INK, "center");
    pen.save();
    pen.rotate(-Math.PI / 2);
    this.write(y.label ?? "", -top - height / 2, 8, INK, "center");
    pen.restore();
    pen.strokeStyle = GREY;
    pen.strokeRect(left - 0.5, top - 0.5, width + 1, height + 1);
  }

  legend(text, colour) {
    this.write(text, this.legendAt, 11, colour);
    this.legendAt += this.pen.measureText(text).width + 12;
  }

  /** Draw within the frame. */
  inside(colour, draw) {
    const { pen } = this;
    pen.save();
    pen.beginPath();
    pen.rect(this.left, this.top, this.width, this.height);
    pen.clip();
    pen.beginPath();
    pen.strokeStyle = pen.fillStyle = colour;
    draw(pen);
    pen.restore();
  }

  /** A line through points [x, y], broken where y is not a number. */
  curve(points, colour, { dash = [], width = 1.4, dots = false } = {}) {
    this.inside(colour, (pen) => {
      let joined = false;
      for (const [x, y] of points) {
        const known = Number.isFinite(y);
        if (known) pen[joined ? "lineTo" : "moveTo"](this.across(x), this.down(y));
        if (known && (dots || !joined) && !dash.length)
          pen.fillRect(this.across(x) - 1.5, this.down(y) - 1.5, 3, 3);
        joined = known;
      }
      Object.assign(pen, { lineWidth: width, lineJoin: "round" }).setLineDash(dash);
      pen.stroke();
    });
  }

  mark(x, colour, dash) {
    this.curve(
      this.y.ends.map((y) => [x, y]),
      colour,
      { dash, width: 1 },
    );
  }

  /** A filled box is at least two pixels each way, so that one shot in thousands shows. */
  box(xs, ys, colour, filled) {
    const [x, right] = xs.map((value) => this.across(value)).sort((a, b) => a - b);
    const [y, bottom] = ys.map((value) => this.down(value)).sort((a, b) => a - b);
    this.inside(colour, (pen) => {
      pen.lineWidth = 2;
      pen[filled ? "fillRect" : "strokeRect"](
        x,
        y,
        Math.max(right - x, 2),
        Math.max(bottom - y, 2),
      );
    });
  }
}

/** Calls hover(place), click(place), drag({x, y}, event) with ordered ends, and reset(). */
function watchMouse(canvas, { hover, click, drag, reset }) {
  let start = null;
  const spans = (event) => {
    const end = canvas.plot.under(event);
    return { x: [start.x, end.x].sort((a, b) => a - b), y: [start.y, end.y].sort((a, b) => a - b) };
  };
  canvas.onpointerdown = (event) => {
    if (event.button) return;
    const picture = canvas.plot.pen.getImageData(0, 0, canvas.width, canvas.height);
    start = { ...canvas.plot.under(event), event, picture };
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointermove = (event) => {
    hover(canvas.plot.under(event));
    if (!start) return;
    const { x, y } = spans(event);
    canvas.plot.pen.putImageData(start.picture, 0, 0);
    canvas.plot.box(x, y, event.shiftKey ? GREEN : ORANGE);
  };
  canvas.onpointerup = (event) => {
    if (!start) return;
    canvas.plot.pen.putImageData(start.picture, 0, 0);
    const moved = Math.hypot(
      event.clientX - start.event.clientX,
      event.clientY - start.event.clientY,
    );
    if (moved > 6) drag(spans(event), event);
    else click?.(start);
    start = null;
  };
  canvas.onpointercancel = () => {
    start = null;
  };
  canvas.ondblclick = reset;
}
