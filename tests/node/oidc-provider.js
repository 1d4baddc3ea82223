// A real OpenID provider for the tests, on a free loopback port. It prints its issuer URL once it listens.
//
// Its one argument is JSON: { clients: [...], accounts: { id: { claims } } }. Its own development pages sign in any of
// those accounts with any password. It ends when its standard input closes, so it never outlives a test.
import { generateKeyPairSync, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';

import Provider from 'oidc-provider';

const { clients, accounts } = JSON.parse(process.argv[2]);
const server = createServer().listen(0, '127.0.0.1');
await once(server, 'listening');
const issuer = `http://127.0.0.1:${server.address().port}`;

const { privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
const provider = new Provider(issuer, {
  clients,
  jwks: { keys: [privateKey.export({ format: 'jwk' })] },
  cookies: { keys: [randomUUID()] },
  claims: { openid: ['sub', 'amr'], email: ['email', 'email_verified'], profile: ['name'], groups: ['groups'] },
  pkce: { required: () => true },
  scopes: ['openid', 'offline_access', 'tools'],
  features: {
    backchannelLogout: { enabled: true },
    // An MCP client registers itself, and asks for a token that is good for one resource.
    registration: { enabled: true },
    resourceIndicators: {
      getResourceServerInfo: (_, audience) => ({ audience, scope: 'tools', accessTokenFormat: 'jwt' }),
    },
  },
  ttl: { AccessToken: 600, Grant: 600, IdToken: 600, Interaction: 600, Session: 600 },
  findAccount: (_, id) => accounts[id] && { accountId: id, claims: () => ({ sub: id, ...accounts[id] }) },
});

// Its pages import a font from the internet, which a browser under test must not fetch.
provider.use(async (context, next) => {
  context.set('Content-Security-Policy', "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'");
  await next();
});

// Those pages never say how someone signed in, so an account may have an `amr` of its own.
const finish = provider.interactionFinished.bind(provider);
provider.interactionFinished = (request, response, result, options) => {
  const login = result.login && { ...result.login, amr: accounts[result.login.accountId]?.amr };
  return finish(request, response, login ? { ...result, login } : result, options);
};

server.on('request', provider.callback());
process.stdin.on('end', () => process.exit()).resume();
console.log(`issuer ${issuer}`);
