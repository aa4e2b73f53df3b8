// The callable function runs in the real firebase-functions. Only the check of an ID token is a stand-in, since the
// real one fetches Google's keys.

import assert from "node:assert/strict";
import { after, before, describe, it, mock } from "node:test";
import express from "express";
import { initializeApp } from "firebase-admin/app";
import { getAuth } from "firebase-admin/auth";
import type { Request } from "firebase-functions/https";
import { driverTokens } from "../backend-node/firebase.js";
import { Minter } from "../backend-node/mint.js";
import { ANA, assertSound, broker, listen, type Server, users, verifiedClaims } from "./fixture.js";
import { startSigner } from "./signer.js";

// With no app, or an app with no credential, firebase-functions would look for the machine's.
initializeApp({
  projectId: "acme",
  credential: { getAccessToken: async () => ({ access_token: "made-up", expires_in: 3600 }) },
});
mock.method(getAuth(), "verifyIdToken", async (idToken: string) => {
  if (`Bearer ${idToken}` !== ANA) throw new Error("not an ID token");
  return { uid: "ana" };
});

describe("the Firebase function", () => {
  let signer: Awaited<ReturnType<typeof startSigner>>;
  let server: Server;
  before(async () => {
    signer = await startSigner();
    const callable = driverTokens(new Minter(signer.iam, "acme"), (user, id) => users.owns(user, "driver", id));
    server = await listen(express().use(express.json(), (request, response) => callable(request as Request, response)));
  });
  after(() => {
    server.stop();
    signer.stop();
  });

  const flags = () => ({
    url: server.url,
    body: '{"data": {"vehicleId": "{id}"}}',
    header: `Authorization: ${ANA}`,
    role: "driver",
    id: "ana driver 7",
  });

  it("gives the broker a driver's token", async () => {
    assert.deepEqual(verifiedClaims((await broker(flags())).token).authorization, { vehicleid: "ana driver 7" });
  });

  it("passes the audit", () =>
    assertSound({ ...flags(), "other-id": "bo driver 1" }, ["other_role", "server_role", "fleet_reader"]));

  for (const [status, data, login] of [
    [401, { vehicleId: "ana driver 7" }, undefined],
    [400, null, ANA],
    [400, {}, ANA],
    [400, { vehicleId: "*" }, ANA],
    [400, { vehicleId: ["ana driver 7"] }, ANA],
    [403, { vehicleId: "bo driver 1" }, ANA],
    [503, { vehicleId: "ana driver 403" }, ANA],
  ] as const) {
    it(`answers ${status} to ${JSON.stringify(data)} from ${login ? "Ana" : "nobody"}`, async () => {
      const headers = { "Content-Type": "application/json", ...(login && { Authorization: login }) };
      const reply = await fetch(server.url, { method: "POST", headers, body: JSON.stringify({ data }) });
      assert.equal(reply.status, status);
    });
  }
});
