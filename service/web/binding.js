// How open recordings, and what is picked in them, stand in a request. The catalog's `uploads`
// names the fields; a pick is {channel, range, index}, each of which may be missing.

import { resolve } from "./schema.js";

export const fits = (analysis, recording) => recording.info[analysis.uploads?.content]?.length > 0;

/** `request` with `recordings` as its inputs, placed as the server places uploaded files. */
export function withRecordings(analysis, request, recordings) {
  const fitting = recordings.filter((recording) => fits(analysis, recording));
  if (!fitting.length) return request;
  const { fields, list_field: listField } = analysis.uploads;
  const earlier = inputsOf(analysis, request);
  const input = (recording, before) => {
    const kept = earlier.find((one) => one.recording_id === recording.info.id);
    if (before?.recording_id === recording.info.id) return before;
    return { ...kept, recording_id: recording.info.id, ...pickFields(analysis, recording.pick) };
  };
  const result = { ...request };
  for (const name of [...fields, listField]) delete result[name];
  if (listField && fitting.length > fields.length) {
    result[listField] = fitting.map((recording) => input(recording));
  } else {
    fields.forEach((name, index) => (result[name] = input(fitting[index] ?? fitting[0], request[name])));
  }
  return result;
}

/** Write a change of what is picked into each input that uses the recording. */
export function withPick(analysis, request, recording, change) {
  const result = structuredClone(request);
  for (const input of inputsOf(analysis, result)) {
    if (input.recording_id === recording.info.id) Object.assign(input, pickFields(analysis, change));
  }
  return result;
}

/** What the request picks in a recording; null if it does not use it. */
export function pickOf(analysis, request, recording) {
  const input = inputsOf(analysis, request).find((one) => one.recording_id === recording.info.id);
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
