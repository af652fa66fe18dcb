// Numbers, times and names as people read them.

const SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹";

// The endings of field names, each before any shorter one that it ends in.
const UNITS = {
  m_per_s: "m/s",
  s_per_m2: "S/m²",
  s_per_m: "S/m",
  w_per_m2: "W/m²",
  v2_per_m2: "V²/m²",
  v2_per_hz2: "V²/Hz²",
  hz_per_c: "Hz/°C",
  ua_per_cm2: "µA/cm²",
  per_cm: "1/cm",
  per_ms: "1/ms",
  per_s: "1/s",
  hz: "Hz",
  ms: "ms",
  s: "s",
  mv: "mV",
  um: "µm",
  mm: "mm",
  cm: "cm",
  m2: "m²",
  kg: "kg",
  na: "nA",
  nf: "nF",
  f: "F",
  ohm: "Ω",
  megaohm: "MΩ",
  percent: "%",
  db: "dB",
  deg: "°",
  c: "°C",
};
const SPELLINGS = new Map(["ID", "IDs", "URL", "RMS", "pH"].map((one) => [one.toLowerCase(), one]));

/** To `digits` significant figures, as the report has them. */
export function rounded(value, digits = 4) {
  const size = Math.abs(value);
  let text;
  if (Number.isInteger(value) && size < 1e7) {
    text = String(value);
  } else if (size >= 1e-3 && size < 1e7) {
    const magnitude = Math.floor(Math.log10(Number(size.toPrecision(digits))));
    text = value.toFixed(Math.max(digits - 1 - magnitude, 0));
  } else {
    const [mantissa, exponent] = value.toExponential(digits - 1).split("e");
    const power = String(Number(exponent)).replace(/./g, (digit) => SUPERSCRIPTS[digit] ?? "⁻");
    text = `${mantissa} × 10${power}`;
  }
  return text.replace("-", "−");
}

/** Without trailing zeros, and with an exponent where that is shorter. */
export function brief(value, digits = 6) {
  const near = Number(value.toPrecision(digits));
  const isFar = near !== 0 && (Math.abs(near) >= 1e6 || Math.abs(near) < 1e-4);
  return isFar ? near.toExponential().replace("+", "") : String(near);
}

export function duration(seconds) {
  if (seconds < 90) return `${Math.max(1, Math.round(seconds))} s`;
  return seconds < 5400 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

export function when(time) {
  return new Date(time).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });
}

export const count = (n, one, many = `${one}s`) => `${n} ${n === 1 ? one : many}`;

/** "band_hz" gives "Band (Hz)". A unit that is not known for certain stays as it is spelt. */
export function fieldLabel(name) {
  const ending = Object.keys(UNITS).find((unit) => name.endsWith(`_${unit}`));
  const stem = ending && name.slice(0, -ending.length - 1);
  const hasUnit = ending && !/_per(_|$)/.test(stem) && !(stem.split("_").pop() in UNITS);
  const words = (hasUnit ? stem : name)
    .split("_")
    .map((word) => SPELLINGS.get(word) ?? word)
    .join(" ");
  const isSymbol = /^(.\d?|d[xt]|pH)( |$)/.test(words);
  const label = isSymbol ? words : words[0].toUpperCase() + words.slice(1);
  return hasUnit ? `${label} (${UNITS[ending]})` : label;
}

/** A value of a request on one line. */
export function outline(value) {
  if (Array.isArray(value)) {
    if (value.some((item) => item && typeof item === "object")) return count(value.length, "item");
    return value.length > 6
      ? count(value.length, "value")
      : value.map(outline).join(", ") || "none";
  }
  if (value === null || typeof value !== "object") return String(value ?? "none");
  const given = Object.entries(value).filter(([, one]) => one != null);
  return given.map(([name, one]) => `${name}: ${outline(one)}`).join(" · ");
}

export function contents({ channels, motor_units, spectra }) {
  const parts = [
    channels.length && count(channels.length, "channel"),
    motor_units.length && count(motor_units.length, "motor unit"),
    spectra.length && count(spectra.length, "spectrum", "spectra"),
  ];
  return parts.filter(Boolean).join(", ");
}
