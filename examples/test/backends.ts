// Starts each example backend on loopback. Beside its own route, each has three that only a test may have:
// /test/claims lists what its signer was asked to sign, /test/server-token gives the server's own token, and
// /test/unchecked-wildcard gives what `mint` makes of the id `*`.

import { spawn } from "node:child_process";
import { readFileSync } from "node:fs";
import { createInterface } from "node:readline";
import express from "express";
import { Minter } from "../backend-node/mint.js";
import { tokenRoutes } from "../backend-node/routes.js";
import { key, listen, type Server, users } from "./fixture.js";
import { startSigner } from "./signer.js";

export async function startNode(): Promise<Server> {
  const { iam, claimsToSign, stop } = await startSigner();

  await iam.initialize(); // A server that has no credentials should not start.
  const minter = new Minter(iam, "acme");
  const app = express().use(tokenRoutes(minter, users));

  app.set("env", "test");
  app.get("/test/claims", (_, response) => response.json(claimsToSign));
  app.get("/test/server-token", async (_, response) => response.json(await minter.serverToken()));
  app.get("/test/unchecked-wildcard", async (_, response) => {
    response.send(await minter.mint("driver", "*").catch(String));
  });
  const server = await listen(app);
  return {
    url: server.url,
    stop() {
      server.stop();
      stop();
    },
  };
}

export async function startJava(): Promise<Server> {
  const classPath = readFileSync("backend-java/build/class-path", "utf8");
  // An empty configuration logs nothing, where the faults that the tests cause would fill a screen.
  const flags = ["-XX:TieredStopAtLevel=1", "-Djava.util.logging.config.file=/dev/null"];
  const java = spawn("java", [...flags, "-cp", classPath, "example.TestServer"], {
    env: { ...process.env, TEST_KEY: key.privateKey.export({ type: "pkcs8", format: "pem" }).toString() },
    stdio: ["pipe", "pipe", "inherit"],
  });
  for await (const port of createInterface(java.stdout)) {
    return { url: `http://127.0.0.1:${port}`, stop: () => java.stdin.end() };
  }
  throw new Error("the Java backend did not start");
}
