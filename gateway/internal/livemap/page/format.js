export const unknown = "–";

export const known = (value, format) => (value === null || value === undefined ? unknown : format(value));

export const percent = (share) => known(share, (s) => `${Math.round(100 * s)}%`);

export const length = (metres) => known(metres, (m) => (m < 1000 ? `${Math.round(m)} m` : `${Number((m / 1000).toFixed(2))} km`));

export const delay = (millis) => known(millis, (ms) => (ms < 1000 ? `${ms} ms` : `${(ms / 1000).toFixed(1)} s`));

export const rate = (bytes) => known(bytes, (b) => (b < 1000 ? `${b} B/s` : `${(b / 1000).toFixed(1)} kB/s`));

export const isFull = (load) => load?.share_bytes_per_s > 0;

// A text and its level.
export const loadOf = (load) => (isFull(load) ? ["Full", "warning"] : [percent(load?.level), ""]);

export function age(seconds) {
  if (seconds < 120) return `${Math.floor(seconds)} s`;
  return seconds < 7200 ? `${Math.floor(seconds / 60)} min` : `${Math.floor(seconds / 3600)} h`;
}

export const clock = new Intl.DateTimeFormat(undefined, { timeStyle: "medium", hourCycle: "h23" }).format;

export const roles = { vehicle: "Vehicle", relay: "Relay", gateway: "Gateway" };

export const deliveryLevel = (share) => (share === null || share >= 0.9 ? "" : share >= 0.5 ? "warning" : "alarm");
