import js from '@eslint/js';

const globals = (...names) => ({ globals: Object.fromEntries(names.map((name) => [name, 'readonly'])) });

export default [
  js.configs.recommended,
  { languageOptions: globals('console', 'fetch', 'process', 'URL', 'URLSearchParams') },
  // Some of this script's functions run inside the page.
  { files: ['browser.js'], languageOptions: globals('createImageBitmap', 'document', 'OffscreenCanvas') },
  // The script of the gateway's own pages.
  {
    files: ['passkey.js'],
    languageOptions: {
      sourceType: 'script',
      ...globals('AbortController', 'atob', 'btoa', 'clearTimeout', 'document', 'navigator', 'PublicKeyCredential', 'setTimeout', 'window'),
    },
  },
];
