// Reads { schema, files } on standard input, and prints what Ajv finds wrong with each of those YAML texts.
import { json } from 'node:stream/consumers';

import Ajv from 'ajv';
import { parse } from 'yaml';

const { schema, files } = await json(process.stdin);
const validate = new Ajv({ allErrors: true, allowUnionTypes: true }).compile(schema);
const describe = (error) => `${error.instancePath} ${error.message}`;
const faults = files.map((text) => (validate(parse(text, { merge: true })) ? [] : validate.errors.map(describe)));
console.log(JSON.stringify(faults));
