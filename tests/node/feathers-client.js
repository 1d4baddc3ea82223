// Uses a gateway as a Feathers application would, and prints what it saw.
// Usage: node feathers-client.js URL EMAIL PASSWORD

import authentication from '@feathersjs/authentication-client';
import { feathers } from '@feathersjs/feathers';
import rest from '@feathersjs/rest-client';

const [url, email, password] = process.argv.slice(2);

function page(storage = new authentication.MemoryStorage()) {
  return feathers().configure(rest.default(url).fetch(fetch)).configure(authentication.default({ storage }));
}

const signIn = (app, tried = password) => app.authenticate({ strategy: 'local', email, password: tried });
const backendSaw = async (app) => (await app.service('messages').find()).headers['x-user-id'];
const refusal = (call) => call.then(() => 'accepted', (error) => `${error.name} ${error.code}`);
const renew = ({ user, refreshToken }) => page().service('refresh-tokens').create({ _id: user._id, refreshToken });
const resume = (accessToken, app = page()) => app.authenticate({ strategy: 'jwt', accessToken }).then(() => app);

const seen = { wrongPassword: await refusal(signIn(page(), 'wrong')) };

const storage = new authentication.MemoryStorage();
const app = page(storage);
const first = await signIn(app);
seen.signedIn = [first.user._id, first.user.email, first.authentication.strategy];
seen.backendSaw = await backendSaw(app);

const again = await page(storage).reAuthenticate();
const isSameToken = again.accessToken === first.accessToken;
seen.afterReload = [again.user._id, again.authentication.strategy, isSameToken, 'refreshToken' in again];
seen.renewedBackendSaw = await backendSaw(await resume((await renew(first)).accessToken));

await app.logout();
seen.afterLogout = [await refusal(resume(first.accessToken)), await refusal(renew(first))];

const second = await signIn(app);
await app.service('refresh-tokens').patch(null, { refreshToken: second.refreshToken });
seen.afterPatch = await refusal(renew(second));

const third = await signIn(app);
await app.service('refresh-tokens').remove(third.user._id, { query: { refreshToken: third.refreshToken } });
seen.afterRemove = await refusal(renew(third));

console.log(JSON.stringify(seen));
