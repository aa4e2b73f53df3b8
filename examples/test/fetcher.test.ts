// The fetcher is called here as Google's types say that its library calls it. The library itself does not run.

import assert from "node:assert/strict";
import type { RequestListener } from "node:http";
import { after, before, describe, it, type TestContext } from "node:test";
import { tokenFetcher } from "../web/fetcher.js";
import { startNode } from "./backends.js";
import { ANA, account, DISPATCHER, listen, type Server, verifiedClaims } from "./fixture.js";

type Context = google.maps.journeySharing.AuthTokenContext;
type Role = Parameters<typeof tokenFetcher>[1];

const SHIPMENT = { trackingId: "ana delivery_consumer 1" };
const JWT = "eyJhbGciOiJSUzI1NiJ9.eyJleHAiOjF9.c2lnbmVk";

describe("the web's fetcher", () => {
  let backend: Server;
  before(async () => {
    backend = await startNode();
  });
  after(() => backend.stop());

  const fetcher = (role: Role, login: (renew: boolean) => string, server = backend) => {
    const fetch = tokenFetcher(`${server.url}/token`, role, async (renew) => ({ Authorization: login(renew) }));
    return (context: Context) => fetch({ serviceType: "UNKNOWN_SERVICE", context });
  };

  async function fetchFrom(test: TestContext, listener: RequestListener, context: Context = SHIPMENT) {
    const server = await listen(listener);
    test.after(server.stop);
    return fetcher("delivery_consumer", () => ANA, server)(context);
  }

  it("gets the token of each shipment that the context names, and its life in seconds", async () => {
    const ask = fetcher("delivery_consumer", () => ANA);
    for (const trackingId of ["ana delivery_consumer 1", "ana delivery_consumer é+&%20\\"]) {
      const { token, expiresInSeconds } = await ask({ trackingId, tripId: null });
      const { authorization, exp } = verifiedClaims(token);
      assert.deepEqual(authorization, { trackingid: trackingId });
      assert.ok(Math.abs(exp - Date.now() / 1000 - expiresInSeconds) < 60, `${expiresInSeconds}`);
    }
  });

  it("gets a trip's token", async () => {
    const { token } = await fetcher("consumer", () => ANA)({ tripId: "ana consumer 1", vehicleId: "van" });
    assert.deepEqual(verifiedClaims(token).authorization, { tripid: "ana consumer 1" });
  });

  it("gets the fleet's token, whatever the context names", async () => {
    for (const context of [{}, { deliveryVehicleId: "van" }, SHIPMENT]) {
      const { token } = await fetcher("fleet_reader", () => DISPATCHER)(context);
      assert.equal(verifiedClaims(token).iss, account("fleet-reader"));
    }
  });

  it("keeps an id from changing the path", async () => {
    const ask = fetcher("delivery_consumer", () => DISPATCHER);
    await assert.rejects(ask({ trackingId: "../fleet_reader" }), { status: 400 });
  });

  it("asks for nothing if the context has no id", async (test) => {
    for (const context of [{}, { trackingId: null }, { trackingId: "" }, { tripId: "1" }]) {
      const asked = fetchFrom(test, (_, response) => response.end(), context);
      await assert.rejects(asked, /named no id/);
    }
  });

  it("renews a stale login, once", async () => {
    const { token } = await fetcher("delivery_consumer", (renew) => (renew ? ANA : "Bearer stale"))(SHIPMENT);
    assert.equal(verifiedClaims(token).authorization.trackingid, SHIPMENT.trackingId);

    const renewals: boolean[] = [];
    const stale = (renew: boolean) => `Bearer stale-${renewals.push(renew)}`;
    await assert.rejects(fetcher("delivery_consumer", stale)(SHIPMENT), { status: 401 });
    assert.deepEqual(renewals, [false, true]);
  });

  for (const [status, trackingId] of [
    [400, "*"],
    [403, "bo delivery_consumer 1"],
    [503, "ana delivery_consumer 429"],
  ] as const) {
    it(`rejects with the backend's ${status}`, () =>
      assert.rejects(fetcher("delivery_consumer", () => ANA)({ trackingId }), { status }));
  }

  const json = (token: unknown, expiresInSeconds: unknown) => JSON.stringify({ token, expiresInSeconds });

  it("hands over the token and its life, and nothing else of the reply", async (test) => {
    const body = JSON.stringify({ token: JWT, expiresInSeconds: 3600, user: "ana" });
    const token = await fetchFrom(test, (_, response) => response.end(body));
    assert.deepEqual(token, { token: JWT, expiresInSeconds: 3600 });
  });

  for (const [what, status, body] of [
    ["a web page", 200, "<html>Log in</html>"],
    ["no body", 200, ""],
    ["null", 200, "null"],
    ["an error", 200, '{"error": "no"}'],
    ["text that is no JWT", 200, json("undefined", 3600)],
    ["a list", 200, json([JWT], 3600)],
    ["a JWT with no signature", 200, json(JWT.replace(/[^.]+$/, ""), 3600)],
    ["a life in milliseconds", 200, json(JWT, 3_600_000)],
    ["a life that is over", 200, json(JWT, 0)],
    ["a life as text", 200, json(JWT, "3600")],
    ["no life", 200, json(JWT, undefined)],
    ["a failure that quotes a token", 500, json(JWT, 3600)],
    ["a redirect", 302, ""],
  ] as const) {
    it(`rejects ${what}`, (test) => {
      const reply = fetchFrom(test, (_, response) => response.writeHead(status, { Location: "/login" }).end(body));
      return assert.rejects(reply, { status });
    });
  }
});
