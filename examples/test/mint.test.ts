import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { Minter } from "../backend-node/mint.js";
import { startSigner } from "./signer.js";

describe("the Node minter", () => {
  it("rejects, and the process lives on, if its client cannot load its credentials", async (test) => {
    const signer = await startSigner();
    test.after(signer.stop);
    const minter = new Minter(signer.client({ keyFilename: "build/no-such-key.json" }), "acme");
    await assert.rejects(minter.mint("driver", "van"), /no-such-key/);
    // An unhandled rejection would come now, and fail this test.
    await new Promise(setImmediate);
  });
});
