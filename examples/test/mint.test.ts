import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { promisify } from "node:util";
import { IAMCredentialsClient, protos } from "@google-cloud/iam-credentials";
import { grpc } from "google-gax";
import { Minter } from "../backend-node/mint.js";
import { authClient, startSigner } from "./signer.js";

const { SignJwtRequest, SignJwtResponse } = protos.google.iam.credentials.v1;

// With this set, the gRPC client would look for the machine's own certificate.
delete process.env.GOOGLE_API_USE_CLIENT_CERTIFICATE;

describe("the Node minter", () => {
  it("does not retry over gRPC, which is the client's default and where it would", async (test) => {
    let calls = 0;
    const signJwt: grpc.handleUnaryCall<object, object> = (_, answer) =>
      ++calls === 1 ? answer({ code: grpc.status.UNAVAILABLE }) : answer(null, { signedJwt: "signed" });
    const server = new grpc.Server();
    server.register(
      "/google.iam.credentials.v1.IAMCredentials/SignJwt",
      signJwt,
      (reply) => Buffer.from(SignJwtResponse.encode(reply).finish()),
      (bytes) => SignJwtRequest.decode(bytes),
      "unary",
    );
    const port = await promisify(server.bindAsync.bind(server))("127.0.0.1:0", grpc.ServerCredentials.createInsecure());
    test.after(() => server.forceShutdown());
    const loopback = { apiEndpoint: "127.0.0.1", port, sslCreds: grpc.credentials.createInsecure() };
    const iam = new IAMCredentialsClient({ authClient, projectId: "acme", ...loopback, "grpc.enable_http_proxy": 0 });
    test.after(() => iam.close());

    const minter = new Minter(iam, "acme");
    await assert.rejects(minter.mint("driver", "van"), { code: grpc.status.UNAVAILABLE });
    assert.equal((await minter.mint("driver", "van")).token, "signed");
    assert.equal(calls, 2);
  });

  it("rejects, and the process lives on, if its client cannot load its credentials", async (test) => {
    const signer = await startSigner();
    test.after(signer.stop);
    const minter = new Minter(signer.client({ keyFilename: "build/no-such-key.json" }), "acme");
    await assert.rejects(minter.mint("driver", "van"), /no-such-key/);
    // An unhandled rejection would come now, and fail this test.
    await new Promise(setImmediate);
  });
});
