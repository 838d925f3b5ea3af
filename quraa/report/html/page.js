"use strict";

const MOST_BITS = 200000n;
const PLOT = { width: 352, height: 200, left: 52, right: 14, top: 10, bottom: 38, points: 48 };

const bits = (x) => BigInt(x.toString(2).length);
const truth = (holds) => (holds ? 1n : 0n);
const remainder = (a, b) => (b === 0n ? a : ((a % b) + b) % b);

// Python's meaning of each operation, over BigInt.
const OPERATIONS = {
  Add: (a, b) => a + b,
  Sub: (a, b) => a - b,
  Mult: (a, b) => a * b,
  FloorDiv: (a, b) => (b === 0n ? 0n : (a - remainder(a, b)) / b),
  Mod: remainder,
  Pow: (a, b) => {
    if (a * a > 1n && (bits(a) - 1n) * b > MOST_BITS) throw new RangeError("too large");
    return a ** b;
  },
  USub: (a) => -a,
  Not: (a) => truth(!a),
  Eq: (a, b) => truth(a === b),
  NotEq: (a, b) => truth(a !== b),
  Lt: (a, b) => truth(a < b),
  LtE: (a, b) => truth(a <= b),
  Gt: (a, b) => truth(a > b),
  GtE: (a, b) => truth(a >= b),
  max: (...all) => all.reduce((a, b) => (a > b ? a : b)),
  min: (...all) => all.reduce((a, b) => (a < b ? a : b)),
  log2: (a) => (a > 0n ? bits(a) - 1n : 0n),
};

function evaluate([operation, ...operands], sizes) {
  const value = (tree) => evaluate(tree, sizes);
  switch (operation) {
    case "number":
      return BigInt(operands[0]);
    case "size":
      if (sizes.get(operands[0]) === null) throw new TypeError("needs a whole number");
      return sizes.get(operands[0]);
    case "If":
      return value(operands[value(operands[0]) ? 1 : 2]);
    case "And":
      return truth(operands.every(value));
    case "Or":
      return truth(operands.some(value));
    default:
      return OPERATIONS[operation](...operands.map(value));
  }
}

function attempt(work) {
  try {
    return work();
  } catch (error) {
    return error instanceof RangeError ? "too large to compute" : "needs a whole number";
  }
}

// Reads 2048, 1,000,000, 10^9 and 1e9.
function parseSize(text) {
  const match = /^(\d+)(?:(\^|\*\*|e)(\d+))?$/.exec(text.replace(/[\s,_]/g, ""));
  if (!match) return null;
  const [base, exponent] = [BigInt(match[1]), BigInt(match[3] ?? 1)];
  const size = attempt(() => (match[2] === "e" ? base * OPERATIONS.Pow(10n, exponent) : OPERATIONS.Pow(base, exponent)));
  return typeof size === "bigint" ? size : null;
}

function log10(x) {
  const digits = x.toString();
  return Math.log10(Number(digits.slice(0, 15))) + Math.max(digits.length - 15, 0);
}

function brief(x) {
  const digits = x.toString();
  return digits.length <= 6 ? digits : `${digits[0]}.${digits[1]}e${digits.length - 1}`;
}

function shape(tag, attributes, text) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  if (text !== undefined) element.textContent = text;
  return element;
}

// Plots each closed form as one size runs up to its present value, on a log scale if they lie far apart.
function plot(figure, rows, sizes, input) {
  figure.replaceChildren();
  const given = sizes.get(input.dataset.size);
  if (given === null) return;
  const last = given < 8n ? 8n : given;
  const steps = last < BigInt(PLOT.points) ? last : BigInt(PLOT.points);
  const xs = Array.from({ length: Number(steps) + 1 }, (_, step) => (last * BigInt(step)) / steps);
  const series = rows
    .map((row) => ({
      row,
      ys: attempt(() => xs.map((x) => evaluate(row.formula, new Map(sizes).set(input.dataset.size, x)))),
    }))
    .filter(({ ys }) => Array.isArray(ys));
  if (!series.length) return;
  const peaks = series.map(({ ys }) => OPERATIONS.max(1n, ...ys));
  const top = OPERATIONS.max(2n, ...peaks);
  const logarithmic = top > 100n * OPERATIONS.min(...peaks) || top > 10n ** 30n;
  const share = (part, whole) => Number((part * 10000n) / whole) / 10000;
  const level = (y) => (logarithmic ? log10(y > 1n ? y : 1n) / log10(top) : share(y, top));
  const floor = PLOT.height - PLOT.bottom;
  const across = (x) => PLOT.left + share(x, last) * (PLOT.width - PLOT.left - PLOT.right);
  const down = (y) => floor - level(y) * (floor - PLOT.top);

  const title = `${input.dataset.label}${logarithmic ? " (costs on a log scale)" : ""}`;
  const svg = shape("svg", { viewBox: `0 0 ${PLOT.width} ${PLOT.height}`, role: "img", "aria-label": `Growth in ${title}` });
  const ticks = logarithmic ? [1n, 10n ** BigInt(Math.floor(log10(top) / 2)), top] : [0n, top / 2n, top];
  for (const y of ticks) {
    svg.append(shape("line", { x1: PLOT.left, x2: PLOT.width - PLOT.right, y1: down(y), y2: down(y) }));
    svg.append(shape("text", { x: PLOT.left - 6, y: down(y) + 4, "text-anchor": "end" }, brief(y)));
  }
  for (const [x, anchor] of [[0n, "start"], [last / 2n, "middle"], [last, "end"]]) {
    svg.append(shape("text", { x: across(x), y: floor + 15, "text-anchor": anchor }, brief(x)));
  }
  svg.append(shape("text", { x: across(last) / 2 + PLOT.left / 2, y: floor + 31, "text-anchor": "middle" }, title));
  for (const { row, ys } of series) {
    const points = xs.map((x, index) => `${across(x).toFixed(1)},${down(ys[index]).toFixed(1)}`).join(" ");
    const line = shape("polyline", { points, "stroke-dasharray": row.exact ? "none" : "5 3" });
    line.style.stroke = row.colour;
    line.append(shape("title", {}, row.metric));
    svg.append(line);
  }
  figure.append(svg);
}

for (const card of document.querySelectorAll(".function")) {
  const inputs = [...card.querySelectorAll("input")];
  const rows = [...card.querySelectorAll("[data-formula]")].map((element, index) => {
    const colour = `var(--series-${index % 5})`;
    if (inputs.length) element.querySelector(".metric").style.color = colour;
    const { formula, metric, status } = element.dataset;
    return { formula: JSON.parse(formula), metric, exact: status === "exact", colour, output: element.querySelector("output") };
  });
  const update = (axis) => {
    const sizes = new Map(inputs.map((input) => [input.dataset.size, parseSize(input.value)]));
    for (const input of inputs) input.setAttribute("aria-invalid", sizes.get(input.dataset.size) === null);
    for (const row of rows) {
      row.output.textContent = attempt(() => (row.exact ? "" : "≤ ") + evaluate(row.formula, sizes));
      const digits = row.output.textContent.replace(/\D/g, "").length;
      row.output.dataset.length = digits > 30 ? `${digits} digits` : "";
    }
    if (axis) plot(card.querySelector(".plot"), rows, sizes, axis);
  };
  for (const input of inputs) {
    input.addEventListener("input", () => update(input));
    input.addEventListener("focus", () => update(input));
  }
  update(inputs[0]);
}
