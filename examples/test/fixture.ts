// What the tests share: the users, a key, servers on loopback, and the `fleet-token` command.
//
// Ana owns each id that begins with her name and its role, such as "ana driver 7". Only the dispatcher may read the
// fleet. The login "Bearer outage" makes the lookup of logins throw. TestServer.java has the same users.

import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { generateKeyPairSync, verify } from "node:crypto";
import { once } from "node:events";
import { createServer, type RequestListener } from "node:http";
import type { AddressInfo } from "node:net";
import type { Users } from "../backend-node/routes.js";

export const ANA = "Bearer ana-login";
export const DISPATCHER = "Bearer dispatcher-login";

export const users: Users = {
  async loggedIn({ headers: { authorization } }) {
    if (authorization === "Bearer outage") throw new Error("the logins are down");
    if (authorization === DISPATCHER) return "dispatcher";
    return authorization === ANA ? "ana" : undefined;
  },
  owns: async (user, role, id) => (role === "fleet_reader" ? user === "dispatcher" : id.startsWith(`${user} ${role} `)),
};

export const key = generateKeyPairSync("rsa", { modulusLength: 2048 });

export const account = (name: string) => `${name}@acme.iam.gserviceaccount.com`;

export type Claims = { iss: string; sub: string; exp: number; authorization: Record<string, string> };

/** The claims of a token that the tests' key has signed. */
export function verifiedClaims(token: string): Claims {
  const [header, claims = "", signature = ""] = token.split(".");
  const signed = Buffer.from(`${header}.${claims}`);
  assert.ok(verify("sha256", signed, key.publicKey, Buffer.from(signature, "base64url")), "the signature is wrong");
  return JSON.parse(Buffer.from(claims, "base64url").toString());
}

export type Server = { url: string; stop(): void };

export async function listen(listener: RequestListener): Promise<Server> {
  const server = createServer(listener).listen(0, "127.0.0.1");
  await once(server, "listening");
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    stop() {
      server.close();
      server.closeAllConnections();
    },
  };
}

/** A variable that `cargo xtask test recipes` sets. */
export function setting(name: string): string {
  return process.env[name] ?? assert.fail(`${name} is not set: run cargo xtask test recipes`);
}

/** Runs `fleet-token get`, which is the broker, or `fleet-token check`, and reads its lines of JSON. */
export function fleetToken(command: "get" | "check", flags: Record<string, string | undefined>) {
  const given = Object.entries(flags).flatMap(([name, value]) => (value ? [`--${name}`, value] : []));
  return new Promise<{ succeeded: boolean; lines: Record<string, string>[] }>((resolve, reject) => {
    execFile(setting("FLEET_TOKEN"), [command, "--json", ...given], (failure, output) => {
      const lines = output.split("\n").filter(Boolean);
      if (lines.length === 0) return reject(failure);
      resolve({ succeeded: !failure, lines: lines.map((line) => JSON.parse(line)) });
    });
  });
}

/** The broker's token, or its error and message. */
export async function broker(flags: Record<string, string | undefined>) {
  const { token = "", error, message = "" } = (await fleetToken("get", flags)).lines[0] ?? {};
  return { token, error, message };
}

/** Fails unless the audit passes every check but those that it must skip. */
export async function assertSound(flags: Record<string, string | undefined>, skipped: string[]) {
  const { succeeded, lines } = await fleetToken("check", flags);
  const others = lines.filter(({ result }) => result !== "pass");
  const expected = Object.fromEntries(skipped.map((check) => [check, "skip"]));
  const found = Object.fromEntries(others.map(({ check, result }) => [check, result]));
  assert.deepEqual(found, expected, JSON.stringify(others, null, 2));
  assert.ok(succeeded);
}
