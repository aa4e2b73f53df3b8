// The same tests for both backends.

import assert from "node:assert/strict";
import { after, before, describe, it } from "node:test";
import { startJava, startNode } from "./backends.js";
import { ANA, account, assertSound, broker, type Claims, DISPATCHER, type Server, verifiedClaims } from "./fixture.js";
import { FAULTS } from "./signer.js";

/** Each role that has an id, with its service account and its claim. */
const ROLES = [
  ["driver", "driver", "vehicleid"],
  ["consumer", "consumer", "tripid"],
  ["delivery_driver", "delivery-driver", "deliveryvehicleid"],
  ["delivery_consumer", "delivery-consumer", "trackingid"],
] as const;

/** The broker's own timeout, by which a phone must have had its 503. */
const PATIENCE_MS = 10_000;

for (const [name, start, faults] of [
  ["Node", startNode, FAULTS],
  ["Java", startJava, ["hangs", "fails", "403"]],
] as const) {
  describe(`the ${name} backend`, () => {
    let server: Server;
    before(async () => {
      server = await start();
    });
    after(() => server.stop());

    const get = (path: string, login?: string) =>
      fetch(server.url + path, {
        headers: login ? { Authorization: login } : {},
        signal: AbortSignal.timeout(PATIENCE_MS),
      });
    const claimsToSign = async (): Promise<Claims[]> => (await get("/test/claims")).json();
    const flags = (role: string, login: string) => ({
      url: `${server.url}/token/{role}/{id}`,
      role,
      header: `Authorization: ${login}`,
    });

    async function assertRefused(status: number, paths: string[], login?: string) {
      const signedBefore = (await claimsToSign()).length;
      for (const path of paths) assert.equal((await get(`/token/${path}`, login)).status, status, path);
      assert.equal((await claimsToSign()).length, signedBefore, "the signer was asked");
    }

    for (const [role, signer, claim] of ROLES) {
      const id = `ana ${role} é+&%20"\\`;

      it(`gives the broker a ${role} token from that role's account`, async () => {
        const { token, message } = await broker({ ...flags(role, ANA), id });
        assert.equal(message, "");
        const { iss, authorization } = verifiedClaims(token);
        assert.deepEqual({ iss, authorization }, { iss: account(signer), authorization: { [claim]: id } });
      });

      it(`passes the audit as a ${role}`, () =>
        assertSound({ ...flags(role, ANA), id, "other-id": `bo ${role} 1` }, []));

      it(`answers 400 to a missing or bad ${role} id`, () => {
        const own = `ana ${role} `;
        const ids = ["", "*", " * ", own.padEnd(65, "x"), ...[..."*/:?,#\n\0"].map((bad) => own + bad)];
        const escapes = [...ids.map(encodeURIComponent), "%2A", `${encodeURIComponent(own)}%FF`];
        return assertRefused(400, [role, ...escapes.map((escaped) => `${role}/${escaped}`)], ANA);
      });

      it(`answers 403 to a ${role} id of someone else's, or of another role's`, () => {
        const others = ROLES.filter(([other]) => other !== role).map(([other]) => `${role}/ana ${other} 1`);
        return assertRefused(403, [`${role}/bo ${role} 1`, ...others], ANA);
      });
    }

    it("takes an id of 64 characters, however many bytes they are", async () => {
      assert.equal((await get(`/token/driver/ana driver ${"🚐".repeat(53)}`, ANA)).status, 200);
    });

    const reader = () => ({ ...flags("fleet_reader", DISPATCHER), issuer: account("fleet-reader") });

    it("gives the broker a fleet_reader token from that role's account, and signs each anew", async () => {
      const signedBefore = (await claimsToSign()).length;
      for (const { token } of [await broker(reader()), await broker(reader())]) {
        const { iss, authorization } = verifiedClaims(token);
        assert.deepEqual(
          [iss, authorization.deliveryvehicleid, authorization.taskid],
          [account("fleet-reader"), "*", "*"],
        );
      }
      assert.equal((await claimsToSign()).length, signedBefore + 2);
    });

    it("passes the audit as a fleet_reader", () =>
      assertSound({ ...reader(), "other-id": "bo delivery_driver 1" }, [
        "wildcard",
        "missing_id",
        "other_id",
        "fleet_reader",
      ]));

    it("gives the fleet to nobody but the dispatcher", () =>
      assertRefused(403, ["fleet_reader", "fleet_reader/"], ANA));

    it("answers 400 to any other role, and to a fleet reader's id", () =>
      assertRefused(400, ["server", "server/1", "DRIVER/1", "constructor/1", "fleet_reader/1"], DISPATCHER));

    it("answers 401 to a missing or wrong login", async () => {
      await assertRefused(401, ["driver/ana driver 1", "fleet_reader"]);
      await assertRefused(401, ["driver/ana driver 1", "fleet_reader"], "Bearer stale");
    });

    it("does not blame the user when logins cannot be looked up", async () => {
      assert.ok((await get("/token/driver/ana driver 1", "Bearer outage")).status >= 500);
    });

    it("answers 503 to every fault of the signer's, asks it once, and goes on serving", async () => {
      const ids = faults.map((fault) => `ana driver ${fault}`);
      const statuses = ids.map(async (id) => [id, (await get(`/token/driver/${id}`, ANA)).status]);
      assert.deepEqual(
        await Promise.all(statuses),
        ids.map((id) => [id, 503]),
      );
      const asked = (await claimsToSign()).map(({ authorization }) => authorization.vehicleid ?? "");
      assert.deepEqual(asked.filter((id) => ids.includes(id)).sort(), ids.sort());
      assert.equal((await get("/token/driver/ana driver 1", ANA)).status, 200);
    });

    it("mints no wildcard for a caller that forgets to check the id", async () => {
      assert.match(await (await get("/test/unchecked-wildcard")).text(), /not an id/);
    });

    it("has a token of its own, which the broker refuses in every role", async () => {
      const url = `${server.url}/test/server-token`;
      for (const [role] of ROLES) assert.equal((await broker({ url, role, id: "1" })).error, "refused", role);
      assert.equal((await broker({ ...reader(), url })).error, "refused");
      const { iss, authorization } = (await claimsToSign()).pop() ?? assert.fail("nothing was signed");
      assert.deepEqual(
        { iss, authorization },
        { iss: account("server"), authorization: { vehicleid: "*", tripid: "*" } },
      );
    });
  });
}

it("the Java backend refuses more work while 200 threads wait for its signer", async (test) => {
  const server = await startJava();
  test.after(server.stop);
  const ask = () => fetch(`${server.url}/token/driver/ana driver hangs`, { headers: { Authorization: ANA } });
  const replies = await Promise.all(Array.from({ length: 210 }, ask));
  assert.deepEqual(new Set(replies.map(({ status }) => status)), new Set([503]));
  const asked: Claims[] = await (await fetch(`${server.url}/test/claims`)).json();
  assert.ok(asked.length <= 200, `the signer was asked ${asked.length} times`);
});
