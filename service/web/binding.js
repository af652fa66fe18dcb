// How open recordings, and what is picked in them, stand in a request. The catalog's `uploads`
// names the fields; a pick is {channel, range, index}, each of which may be missing.

import { resolve } from "./schema.js";

export const fits = (analysis, recording) => recording.info[analysis.uploads?.content]?.length > 0;

/**
 * `request` with `recordings` as its inputs, placed as the server places uploaded files. An
 * analysis that has room for only one takes the one that is `shown`.
 */
export function withRecordings(analysis, request, recordings, shown) {
  if (!analysis.uploads) return request;
  const { fields, list_field: listField } = analysis.uploads;
  let fitting = recordings.filter((recording) => fits(analysis, recording));
  if (!listField && fields.length === 1 && fitting.includes(shown)) fitting = [shown];
  const earlier = inputsOf(analysis, request);
  const before = new Set(earlier.map((input) => input.recording_id).filter(Boolean));
  const isSettled =
    before.size === fitting.length && fitting.every((one) => before.has(one.info.id));
  if (isSettled) return request;

  const inputs = fitting.flatMap(({ info, pick }) => {
    const kept = earlier.filter((input) => input.recording_id === info.id);
    return kept.length ? kept : { recording_id: info.id, ...pickFields(analysis, pick) };
  });
  const result = { ...request };
  for (const name of [...fields, listField]) delete result[name];
  if (listField && inputs.length > fields.length) return { ...result, [listField]: inputs };
  const firsts = fitting.map(({ info }) => inputs.find((input) => input.recording_id === info.id));
  fields.forEach((name, index) => (result[name] = firsts[index] ?? firsts[0]));
  return result;
}

/** Write a change of what is picked in a recording into the request. */
export function withPick(analysis, request, recording, change) {
  const result = structuredClone(request);
  for (const input of inputsUsing(analysis, result, recording)) {
    Object.assign(input, pickFields(analysis, change));
  }
  return result;
}

/** What the request picks in a recording; null if it does not use it. */
export function pickOf(analysis, request, recording) {
  const [input] = inputsUsing(analysis, request, recording);
  if (!input) return null;
  const range = input.epoch_s ?? [input.start_s, input.end_s];
  const known = inputProperties(analysis);
  return {
    ...recording.pick,
    ...("channel" in known && { channel: input.channel }),
    ...("index" in known && { index: input.index }),
    range: [0, 1].map((end) => (typeof range[end] === "number" ? range[end] : undefined)),
  };
}

function inputsOf({ uploads }, request) {
  const names = uploads ? [...uploads.fields, uploads.list_field] : [];
  return names.flatMap((name) => request[name] ?? []);
}

/** Of a list's items only the last, so that each of several epochs can be added and then dragged. */
function inputsUsing(analysis, request, { info }) {
  const using = inputsOf(analysis, request).filter((input) => input.recording_id === info.id);
  return request[analysis.uploads?.list_field] ? using.slice(-1) : using;
}

function inputProperties({ uploads, request_schema: schema }) {
  const field = resolve(schema.properties[uploads.fields[0] ?? uploads.list_field], schema.$defs);
  return resolve(field.items ?? field, schema.$defs).properties;
}

function pickFields(analysis, { range, ...fields }) {
  if (range) {
    const [start, end] = range;
    fields.start_s = start === undefined ? start : Math.max(start, 0);
    fields.end_s = end;
    fields.epoch_s = range.includes(undefined) ? undefined : range;
  }
  const known = inputProperties(analysis);
  return Object.fromEntries(Object.entries(fields).filter(([name]) => name in known));
}
