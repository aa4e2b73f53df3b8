import { HttpsError, onCall } from "firebase-functions/https";
import { isId, type Minter } from "./mint.js";

/** A callable function that gives a driver the token of a vehicle that `drives` says is theirs. */
export const driverTokens = (minter: Minter, drives: (user: string, vehicleId: string) => Promise<boolean>) =>
  onCall<{ vehicleId?: unknown } | null>(async ({ auth, data, rawRequest }) => {
    rawRequest.res?.set("Cache-Control", "no-store");
    if (!auth) throw new HttpsError("unauthenticated", "Log in.");
    if (!isId("driver", data?.vehicleId)) throw new HttpsError("invalid-argument", "The id is missing or not valid.");
    if (!(await drives(auth.uid, data.vehicleId))) throw new HttpsError("permission-denied", "That is not yours.");
    return minter.mint("driver", data.vehicleId).catch((fault) => {
      console.error(`No driver token was signed: ${fault}`);
      throw new HttpsError("unavailable", "No token can be signed now.");
    });
  });
