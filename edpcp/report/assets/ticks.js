// Where the time axis has its ticks, and what they say. Dates are local, so they are reckoned as if in UTC.
"use strict";

const MINUTE = 60;
const HOUR = 60 * MINUTE;
const DAY = 24 * HOUR;
const WEEK = 7 * DAY;
const A_MONDAY = 4 * DAY; // 5 January 1970
const ROUND_SECONDS = [
  ...[1, 5, 15, 30],
  ...[1, 5, 15, 30].map((count) => count * MINUTE),
  ...[1, 2, 4, 6, 12].map((count) => count * HOUR),
  ...[1, 2].map((count) => count * DAY),
  ...[1, 2, 4, 13, 26, 52].map((count) => count * WEEK),
];
const DAY_NAME = new Intl.DateTimeFormat("en-GB", { weekday: "short", day: "numeric", month: "short", timeZone: "UTC" });

// Return at most about `count` ticks between two times, each with its lines of text. `seconds` is the step of dates.
function ticksBetween(from, to, count, clock) {
  const least = (to - from) / count;
  if (clock.kind === "numbers") {
    const decade = 10 ** Math.floor(Math.log10(least));
    const step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= least);
    const unit = clock.unit ? [clock.unit] : [];
    return multiples(step, from, to).map((time) => ({ time, lines: [String(Number(time.toPrecision(12))), ...unit] }));
  }
  const step = ROUND_SECONDS.find((each) => each >= least * clock.seconds) ?? least * clock.seconds;
  const zero = clock.kind === "dates" ? A_MONDAY : 0;
  const inSeconds = (time) => clock.origin + time * clock.seconds - zero;
  return multiples(step, inSeconds(from), inSeconds(to)).map((seconds) => ({
    time: (zero + seconds - clock.origin) / clock.seconds,
    seconds: step,
    lines: clock.kind === "dates" ? dateLines(zero + seconds, step) : [hoursText(seconds, step)],
  }));
}

function multiples(step, from, to) {
  const first = Math.ceil(from / step);
  return Array.from({ length: Math.floor(to / step) - first + 1 }, (_, k) => (first + k) * step);
}

function dateLines(seconds, step) {
  const date = new Date(1000 * seconds);
  return [DAY_NAME.format(date), step < DAY ? hoursText(((seconds % DAY) + DAY) % DAY, step) : String(date.getUTCFullYear())];
}

function hoursText(seconds, step) {
  const parts = [seconds / HOUR, (seconds % HOUR) / MINUTE, seconds % MINUTE].slice(0, step < MINUTE ? 3 : 2);
  return seconds < 0 ? "" : parts.map((part) => String(Math.floor(part)).padStart(2, "0")).join(":");
}
