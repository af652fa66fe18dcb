// Reading JSON Schema.

import { brief, count } from "./format.js";

/**
 * A schema with its references followed. A union with null becomes `nullable`, and the
 * alternatives that remain, if there are several, become `variants`.
 */
export function resolve(schema, definitions) {
  const { $ref, anyOf, oneOf, ...own } = schema === true ? {} : schema;
  if ($ref) return { ...resolve(definitions[$ref.split("/").pop()], definitions), ...own };
  if (!anyOf && !oneOf) return own;
  const all = (anyOf ?? oneOf).map((one) => resolve(one, definitions));
  const variants = all.flatMap((one) => one.variants ?? one).filter((one) => one.type !== "null");
  const nullable = all.some((one) => one.type === "null" || one.nullable);
  return { ...(variants.length === 1 ? variants[0] : { variants }), ...own, nullable };
}

export const variantsOf = (schema) => schema.variants ?? [schema];
export const isNumeric = (schema) => schema.type === "number" || schema.type === "integer";

/** The values that a schema names one by one; none if it does not. */
export function namedValues(schema) {
  if (schema.type === "boolean" && !("const" in schema)) return [true, false];
  return schema.enum ?? ("const" in schema ? [schema.const] : []);
}

/** Whether `value` looks like an instance, well enough to choose among a union's variants. */
export function resembles(value, schema, definitions) {
  if (namedValues(schema).length) return namedValues(schema).includes(value);
  if (Array.isArray(value)) return schema.type === "array";
  if (typeof value === "number") return isNumeric(schema);
  if (typeof value !== schema.type || value === null) return false;
  if (!schema.properties) return true;
  return Object.entries(value).every(([name, one]) => {
    const property = schema.properties[name] && resolve(schema.properties[name], definitions);
    return property && (!("const" in property) || property.const === one);
  });
}

export function bounds(schema) {
  const low = schema.minimum ?? schema.exclusiveMinimum;
  const high = schema.maximum ?? schema.exclusiveMaximum;
  const from = low !== undefined && `${"minimum" in schema ? "≥" : ">"} ${brief(low, 12)}`;
  const to = high !== undefined && `${"maximum" in schema ? "≤" : "<"} ${brief(high, 12)}`;
  if ("minimum" in schema && "maximum" in schema) return `${brief(low, 12)} to ${brief(high, 12)}`;
  return [from, to].filter(Boolean).join(", ");
}

export function length({ minItems = 0, maxItems }) {
  if (minItems === maxItems) return count(minItems, "number");
  return maxItems === undefined ? "numbers" : `up to ${brief(maxItems)} numbers`;
}
