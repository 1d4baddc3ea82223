// An MCP server made with the SDK. It has no authentication, and one tool, which says who the gateway says is calling.
// Usage: node mcp-server.js PORT

import { createServer } from 'node:http';

import { McpServer } from '@modelcontextprotocol/sdk/server/mcp.js';
import { StreamableHTTPServerTransport } from '@modelcontextprotocol/sdk/server/streamableHttp.js';

function whoami({ requestInfo: { headers } }) {
  const text = JSON.stringify({ uid: headers['x-user-id'], gotToken: 'authorization' in headers });
  return { content: [{ type: 'text', text }] };
}

createServer(async (request, response) => {
  const server = new McpServer({ name: 'whoami', version: '1.0.0' });
  server.registerTool('whoami', { description: 'Says who is calling.' }, whoami);
  const transport = new StreamableHTTPServerTransport({ sessionIdGenerator: undefined });
  response.on('close', () => server.close());
  await server.connect(transport);
  await transport.handleRequest(request, response);
}).listen(Number(process.argv[2]), '127.0.0.1');
