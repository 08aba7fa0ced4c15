// How figures and stored bytes are written.

const finite = (write) => (n) => (Number.isFinite(n) ? write(n) : "–");
const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });

function scaled(n, step, units) {
  let unit = 0;
  for (; n >= step && unit < units.length - 1; unit++) n /= step;
  return `${n >= 100 ? Math.round(n) : Number(n.toPrecision(3))} ${units[unit]}`;
}

export const count = finite((n) => Math.round(n).toLocaleString("en"));
export const rate = finite((n) => compact.format(n));
export const bytes = finite((n) => scaled(n, 1024, ["B", "KB", "MB", "GB", "TB"]));
export const micros = finite((n) => scaled(n, 1000, ["µs", "ms", "s"]));
export const percent = finite((n) => `${Number(n.toFixed(1))}%`);

export const duration = finite((seconds) => {
  const [days, hours, minutes] = [seconds / 86400, (seconds / 3600) % 24, (seconds / 60) % 60].map(Math.floor);
  if (days) return `${days} d ${hours} h`;
  if (hours) return `${hours} h ${minutes} min`;
  return `${minutes ? `${minutes} min ` : ""}${Math.ceil(seconds % 60)} s`;
});

const named = { "\n": "\\n", "\r": "\\r", "\t": "\\t" };

function escaped(character) {
  const code = character.codePointAt(0);
  return named[character] ?? (code < 256 ? `\\x${code.toString(16).padStart(2, "0")}` : `\\u{${code.toString(16)}}`);
}

// text makes a key or value readable. Characters that are invisible, or that reorder
// their neighbours, are escaped, so that one key cannot pass for another.
export function text(value, { limit = 300, lines = false } = {}) {
  const binary = typeof value !== "string";
  const whole = binary ? atob(value.base64) : value;
  const unprintable = binary ? /[^ -~]/g : /[\p{Cc}\p{Cf}]/gu;
  const shown = whole.slice(0, limit).replace(unprintable, (c) => (lines && !binary && named[c] ? c : escaped(c)));
  return whole.length > limit ? `${shown}…` : shown;
}
