// The time axis of the chart, in two tiers: hours under days, days under months, or months under years.
// The name of a day or a month is centred on the part of it that is in view. Dates are local, so they are reckoned in UTC.
"use strict";

const MINUTE = 60;
const HOUR = 60 * MINUTE;
const DAY = 24 * HOUR;
const ROUND_SECONDS = [1, 5, 15, 30, MINUTE, 5 * MINUTE, 15 * MINUTE, 30 * MINUTE, HOUR, 2 * HOUR, 4 * HOUR, 12 * HOUR];
const LONGEST_HOUR_STEP = 4 * HOUR; // with dates; beyond it, the lower tier has days

// Sizes, in pixels:
const LETTER = 6.4;
const BETWEEN_TICKS = 60;
const NARROWEST = { day: 4, month: 26 }; // that is still marked
const BASELINES = { upper: 13, lower: 29 };
const AXIS_HEIGHT = 34;

// The ways to write each period's name, the longest first.
const DAY_NAMES = ["weekday day month year", "weekday day month", "day month", "day"];
const SHORT_DAY_NAMES = ["weekday day month", "weekday day", "day"];
const MONTH_NAMES = ["month year", "month"];
const WEEKDAYS = "Sun Mon Tue Wed Thu Fri Sat".split(" ");
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");

const widthOf = (text) => LETTER * text.length + 3;

function nameOf(date, form) {
  const parts = { weekday: WEEKDAYS[date.getUTCDay()], day: date.getUTCDate(), month: MONTHS[date.getUTCMonth()], year: date.getUTCFullYear() };
  return form.split(" ").map((part) => parts[part]).join(" ");
}

// Return the `lines` of the grid and the `labels`, in pixels, for the span of time that is in view.
function axisInView() {
  const { kind, origin, seconds, unit } = plan.clock;
  const [from, to] = [scale.time(view.from), scale.time(view.to)];
  const least = (BETWEEN_TICKS * (view.to - view.from)) / view.width; // between two ticks
  if (kind === "numbers") {
    const axis = ticks(multiples(roundStep(least), from, to), (time) => String(Number(time.toPrecision(15))));
    const title = unit ? `time in ${unit}` : "time";
    return { lines: axis.lines, labels: [...axis.labels, { left: 0, text: title, tier: "upper" }] };
  }
  const step = ROUND_SECONDS.find((each) => each >= least * seconds) ?? DAY * roundStep((least * seconds) / DAY);
  if (kind === "hours" || step <= LONGEST_HOUR_STEP) {
    const times = multiples(step, origin + from * seconds, origin + to * seconds).map((each) => (each - origin) / seconds);
    const sinceMidnight = (time) => Math.round(origin + time * seconds);
    const axis = ticks(times, (time) => hoursText(kind === "hours" ? sinceMidnight(time) : ((sinceMidnight(time) % DAY) + DAY) % DAY, step));
    return kind === "hours" ? axis : { lines: axis.lines, labels: [...axis.labels, ...upperLabels(periods("day"), DAY_NAMES)] };
  }
  const days = ((to - from) * seconds) / DAY;
  if (days * NARROWEST.day <= view.width) return twoTiers(periods("day"), SHORT_DAY_NAMES, periods("month"), MONTH_NAMES);
  if ((days / 30) * NARROWEST.month <= view.width) return twoTiers(periods("month"), ["month"], periods("year"), ["year"]);
  return twoTiers(periods("year"), ["year"], [], []);
}

function roundStep(least) {
  const decade = 10 ** Math.floor(Math.log10(least));
  return decade * [1, 2, 5, 10].find((factor) => factor * decade >= least);
}

function multiples(step, from, to) {
  const first = Math.ceil(from / step);
  return Array.from({ length: Math.floor(to / step) - first + 1 }, (_, k) => (first + k) * step);
}

function hoursText(seconds, step) {
  const parts = [seconds / HOUR, (seconds % HOUR) / MINUTE, seconds % MINUTE].slice(0, step < MINUTE ? 3 : 2);
  return seconds < 0 ? "" : parts.map((part) => String(Math.floor(part)).padStart(2, "0")).join(":");
}

// A moment's label stands after its tick. Moments in shortened closed hours get none.
function ticks(times, textOf) {
  const open = times.filter((time) => !scale.isShortened(time));
  const labels = withoutCrowding(open.map((time) => ({ left: pixelOf(scale.place(time)), text: textOf(time), tier: "lower" })));
  return { lines: labels.map(({ left }) => left), labels };
}

// Drop each label that would overlap the one before, or leave the axis.
function withoutCrowding(labels) {
  const kept = [];
  for (const label of labels) {
    const free = kept.length ? kept.at(-1).left + widthOf(kept.at(-1).text) : 0;
    if (label.left >= free && label.left + widthOf(label.text) <= view.width) kept.push(label);
  }
  return kept;
}

// Return each day, month or year that is in view: the `date` on which it begins, and its pixels.
function periods(unit) {
  const { origin, seconds } = plan.clock;
  const pixelOfDate = (date) => Math.min(Math.max(pixelOf(scale.place((date / 1000 - origin) / seconds)), 0), view.width);
  const first = new Date(1000 * (origin + scale.time(view.from) * seconds));
  const nth = (k) => {
    const [year, month, day] = [first.getUTCFullYear(), first.getUTCMonth(), first.getUTCDate()];
    return new Date(Date.UTC(...{ day: [year, month, day + k], month: [year, month + k], year: [year + k] }[unit]));
  };
  const found = [];
  for (let k = 0; pixelOfDate(nth(k)) < view.width; k += 1) {
    const left = pixelOfDate(nth(k));
    found.push({ unit, date: nth(k), left, width: pixelOfDate(nth(k + 1)) - left });
  }
  return found;
}

function centredOn(period, form, tier) {
  const text = nameOf(period.date, form);
  return { left: period.left + (period.width - widthOf(text)) / 2, text, tier };
}

const fits = (period, form) => widthOf(nameOf(period.date, form)) <= period.width;
const widestOf = (all) => all.reduce((a, b) => (b.width > a.width ? b : a));

// Each period gets the longest name that fits it. If none has room, the widest is named all the same.
function upperLabels(all, forms) {
  const named = all.filter((period) => forms.some((form) => fits(period, form)));
  if (!named.length) return all.length ? [centredOn(widestOf(all), forms.at(-1), "upper")] : [];
  return named.map((period) => centredOn(period, forms.find((form) => fits(period, form)), "upper"));
}

// The lower tier's names all have one form. Where none fits a day, only Mondays are named.
function twoTiers(lower, forms, upper, upperForms) {
  const widest = { date: new Date("2000-03-28"), width: widestOf(lower).width }; // with a name of the greatest length
  const form = forms.find((each) => fits(widest, each));
  const named = lower.filter((period) => (form ? fits(period, form) : period.unit !== "day" || period.date.getUTCDay() === 1));
  const labels = withoutCrowding(named.map((period) => centredOn(period, form ?? forms.at(-1), "lower")));
  const marked = form ? lower : named.filter((period) => period.width >= NARROWEST.day);
  return { lines: marked.map(({ left }) => left), labels: [...labels, ...upperLabels(upper, upperForms)] };
}

function axisDrawing({ lines, labels }) {
  const marks = lines.map((x) => `M${x} ${BASELINES.upper + 5}V${AXIS_HEIGHT}`);
  const texts = labels.map(({ left, text, tier }) => svg("text", { x: left + widthOf(text) / 2, y: BASELINES[tier], class: tier }, text));
  return [svg("path", { d: marks.join("") }), ...texts];
}
