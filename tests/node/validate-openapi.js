// Reads { document, exchanges } on standard input. Prints what is wrong with the OpenAPI document, where an exchange
// departs from it, and which operations no exchange succeeded at.
import { json } from 'node:stream/consumers';

import { Validator } from '@seriousme/openapi-schema-validator';
import Ajv from 'ajv/dist/2020.js';

const { document, exchanges } = await json(process.stdin);
const validator = new Validator();
const { valid, errors } = await validator.validate(document);
const faults = valid ? [] : [JSON.stringify(errors)];
const { paths } = validator.resolveRefs();
const ajv = new Ajv({ allErrors: true, allowUnionTypes: true, validateFormats: false });

// A field that is sent but not described is a fault too.
function closed(schema) {
  if (typeof schema !== 'object' || schema === null) return schema;
  if (Array.isArray(schema)) return schema.map(closed);
  const copy = Object.fromEntries(Object.entries(schema).map(([key, value]) => [key, closed(value)]));
  return copy.type === 'object' ? { additionalProperties: false, ...copy } : copy;
}

function departure(schema, value) {
  return ajv.validate(closed(schema), value) ? [] : ajv.errors.map((error) => JSON.stringify(error));
}

function operationOf({ method, target }) {
  const matches = (path) => new RegExp(`^${path.replace(/\{\w+\}/g, '[^/?]+')}(\\?|$)`).test(target);
  return paths[Object.keys(paths).find(matches)]?.[method.toLowerCase()];
}

function departures(operation, { status, type, body }) {
  const response = operation?.responses[status];
  if (!response) return ['is not described'];
  if (!response.content) return body === '' ? [] : ['has a body'];
  const schema = response.content[type?.split(';')[0]]?.schema;
  if (!schema) return [`comes as ${type}`];
  return departure(schema, type.includes('json') ? JSON.parse(body) : body);
}

function requestDepartures(operation, { target, sent }) {
  const described = (operation.parameters ?? []).map((parameter) => parameter.name);
  const unknown = [...new URLSearchParams(target.split('?')[1]).keys()].filter((name) => !described.includes(name));
  const schema = Object.values(operation.requestBody?.content ?? {})[0]?.schema ?? { type: 'object' };
  return [...unknown.map((name) => `has the parameter ${name}`), ...(sent ? departure(schema, sent) : [])];
}

const all = Object.values(paths).flatMap(Object.values);
const untried = new Set(all.map((operation) => operation.operationId));
if (untried.size < all.length) faults.push('two operations have one id');
for (const exchange of exchanges) {
  const operation = operationOf(exchange);
  const found = departures(operation, exchange);
  if (operation && exchange.status < 400) {
    untried.delete(operation.operationId);
    found.push(...requestDepartures(operation, exchange));
  }
  faults.push(...found.map((fault) => `${exchange.method} ${exchange.target} ${exchange.status} ${fault}`));
}
console.log(JSON.stringify({ faults, untried: [...untried].sort() }));
