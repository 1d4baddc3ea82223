import js from '@eslint/js';

const names = ['console', 'createImageBitmap', 'document', 'fetch', 'OffscreenCanvas', 'process'];
const globals = Object.fromEntries(names.map((name) => [name, 'readonly']));

export default [js.configs.recommended, { languageOptions: { globals } }];
