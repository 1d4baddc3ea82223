// The MCP SDK's client, given nothing but a server's URL. It prints the URL that a person must open, reads the URL that
// their browser was sent back to from its standard input, and prints the result of a call to the tool `whoami`.
// Usage: node mcp-client.js URL

import { once } from 'node:events';
import { createInterface } from 'node:readline';

import { UnauthorizedError } from '@modelcontextprotocol/sdk/client/auth.js';
import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StreamableHTTPClientTransport } from '@modelcontextprotocol/sdk/client/streamableHttp.js';

// Nothing listens there: the test stops at the redirect.
const redirectUrl = 'http://127.0.0.1/callback';
const saved = {};
const authProvider = {
  redirectUrl,
  clientMetadata: { redirect_uris: [redirectUrl], token_endpoint_auth_method: 'none', scope: 'tools' },
  clientInformation: () => saved.client,
  saveClientInformation: (client) => Object.assign(saved, { client }),
  tokens: () => saved.tokens,
  saveTokens: (tokens) => Object.assign(saved, { tokens }),
  codeVerifier: () => saved.verifier,
  saveCodeVerifier: (verifier) => Object.assign(saved, { verifier }),
  redirectToAuthorization: (url) => console.log(url.href),
};
const newTransport = () => new StreamableHTTPClientTransport(new URL(process.argv[2]), { authProvider });
const newClient = () => new Client({ name: 'test', version: '1.0.0' });

const refused = newTransport();
try {
  await newClient().connect(refused);
  throw new Error('the client got in without a token');
} catch (error) {
  if (!(error instanceof UnauthorizedError)) throw error;
}
const input = createInterface({ input: process.stdin });
const [callback] = await once(input, 'line');
input.close();
await refused.finishAuth(new URL(callback).searchParams.get('code'));

const client = newClient();
await client.connect(newTransport());
console.log((await client.callTool({ name: 'whoami' })).content[0].text);
await client.close();
