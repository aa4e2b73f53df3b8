// A real OpenID Connect server on loopback, for the AppAuth recipe's tests in android/recipes. It rotates its refresh
// tokens, and ends a login whose refresh token is spent twice. It prints its URL, and runs until its input is closed.

import { generateKeyPairSync, randomUUID } from "node:crypto";
import { once } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import Provider, { type KoaContextWithOIDC } from "oidc-provider";

const MINUTE = 60;
const MONTH = 30 * 24 * 60 * MINUTE;

const server = createServer().listen(0, "127.0.0.1");
await once(server, "listening");
const issuer = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;

const provider = new Provider(issuer, {
  clients: [
    {
      client_id: "app",
      application_type: "native",
      token_endpoint_auth_method: "none",
      grant_types: ["authorization_code", "refresh_token"],
      redirect_uris: ["dev.fleettoken.recipes:/login"],
    },
  ],
  rotateRefreshToken: true,
  ttl: {
    AccessToken: 30 * MINUTE,
    IdToken: 30 * MINUTE,
    Interaction: MINUTE,
    Session: MONTH,
    Grant: MONTH,
    RefreshToken: MONTH,
  },
  clockTolerance: 0,
  jwks: { keys: [generateKeyPairSync("rsa", { modulusLength: 2048 }).privateKey.export({ format: "jwk" })] },
  cookies: { keys: [randomUUID()] },
  features: { devInteractions: { enabled: false } },
  findAccount: (_context, id) => ({ accountId: id, claims: () => ({ sub: id }) }),
});

/** The id of each grant that has been made since the last revocation. */
const grants: string[] = [];
/** Every refresh token that the server has been shown, in order. */
const shown: unknown[] = [];
let outage = "none";
let aheadMs = 0;

const realNow = Date.now;
Date.now = () => realNow() + aheadMs;

function record(context: KoaContextWithOIDC): void {
  const { refresh_token } = context.oidc.params ?? {};
  if (refresh_token !== undefined) shown.push(refresh_token);
}
provider.on("grant.success", record).on("grant.error", record);

/** Takes the place of the login page: whoever `login_hint` names logs in, and consents. */
async function logIn(request: IncomingMessage, response: ServerResponse): Promise<void> {
  const { login_hint, scope } = (await provider.interactionDetails(request, response)).params;
  const accountId = String(login_hint);
  const grant = new provider.Grant({ accountId, clientId: "app" });
  grant.addOIDCScope(String(scope));
  const grantId = await grant.save();
  grants.push(grantId);
  await provider.interactionFinished(request, response, { login: { accountId }, consent: { grantId } });
}

/** Carries out a test's orders, and answers with the counts so far. */
async function obey(orders: URLSearchParams, response: ServerResponse): Promise<void> {
  aheadMs += Number(orders.get("advanceMs"));
  outage = orders.get("outage") ?? outage;
  if (orders.has("revoke")) {
    for (const id of grants.splice(0)) await (await provider.Grant.find(id))?.destroy();
  }
  response.end(JSON.stringify({ renewals: shown.length, spentTwice: shown.length - new Set(shown).size }));
}

const serve = provider.callback();
server.on("request", async (request, response) => {
  const { pathname, searchParams } = new URL(request.url ?? "/", issuer);
  const failure = pathname === "/token" ? outage : "none";
  if (pathname === "/test") await obey(searchParams, response);
  else if (pathname.startsWith("/interaction/")) await logIn(request, response);
  else if (failure === "dropped") request.socket.destroy();
  else if (failure === "gateway") response.writeHead(502).end("<h1>Bad Gateway</h1>");
  else if (failure === "database") response.writeHead(500).end('{"error":"server_error"}');
  else await serve(request, response);
});

console.log(issuer);
process.stdin.on("end", () => process.exit()).resume();
