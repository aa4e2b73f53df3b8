// A stand-in for IAM's `signJwt` over REST on loopback, and Google's real client for it.

import { sign } from "node:crypto";
import { IAMCredentialsClient } from "@google-cloud/iam-credentials";
import express from "express";
import { OAuth2Client } from "google-auth-library";
import { type Claims, key, listen } from "./fixture.js";

const STATUSES: Record<string, string> = {
  401: "UNAUTHENTICATED",
  403: "PERMISSION_DENIED",
  429: "RESOURCE_EXHAUSTED",
  503: "UNAVAILABLE",
};

/** The words with which an id may end, to make its signing go wrong. */
export const FAULTS = [...Object.keys(STATUSES), "hangs", "stalls", "disconnects", "empty", "page"];

/** A client with no credentials of its own would look for the machine's. */
export const authClient = new OAuth2Client();
authClient.setCredentials({ access_token: "made-up" });

const base64 = (text: string) => Buffer.from(text).toString("base64url");

export async function startSigner() {
  const claimsToSign: Claims[] = [];
  const app = express().post("/v1/projects/-/serviceAccounts/:call", express.json(), (request, response) => {
    const refuse = (code: number) =>
      response.status(code).json({ error: { code, status: STATUSES[code], message: "IAM refuses." } });
    const claims: Claims = JSON.parse(request.body.payload);
    claimsToSign.push(claims);
    if (request.headers.authorization !== "Bearer made-up") return refuse(401);
    if (request.params.call !== `${claims.iss}:signJwt`) return refuse(403);
    const fault = Object.values(claims.authorization)[0]?.split(" ").pop() ?? "";
    if (fault in STATUSES) return refuse(Number(fault));
    if (fault === "hangs") return;
    if (fault === "stalls") return response.write("{");
    if (fault === "disconnects") return request.socket.destroy();
    if (fault === "empty") return response.json({});
    if (fault === "page") return response.send("<html>A proxy's page</html>");
    const signed = `${base64('{"alg":"RS256","kid":"key-1","typ":"JWT"}')}.${base64(request.body.payload)}`;
    const signature = sign("sha256", Buffer.from(signed), key.privateKey).toString("base64url");
    return response.json({ keyId: "key-1", signedJwt: `${signed}.${signature}` });
  });
  const server = await listen(app);

  const client = (credentials: { authClient: OAuth2Client } | { keyFilename: string }) =>
    new IAMCredentialsClient({
      ...credentials,
      projectId: "acme",
      fallback: true,
      protocol: "http",
      apiEndpoint: "127.0.0.1",
      port: Number(new URL(server.url).port),
    });
  return { stop: server.stop, claimsToSign, client, iam: client({ authClient }) };
}
