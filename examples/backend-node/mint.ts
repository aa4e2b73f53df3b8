import type { IAMCredentialsClient } from "@google-cloud/iam-credentials";

/** What a token says in each role that a phone or a browser may have. */
const CLAIMS = {
  driver: (id: string) => ({ authorization: { vehicleid: id } }),
  consumer: (id: string) => ({ authorization: { tripid: id } }),
  delivery_driver: (id: string) => ({ authorization: { deliveryvehicleid: id } }),
  delivery_consumer: (id: string) => ({ authorization: { trackingid: id } }),
  fleet_reader: () => ({
    authorization: { deliveryvehicleid: "*", taskid: "*" },
    scope: "https://www.googleapis.com/auth/xapi",
  }),
};
const AUDIENCE = "https://fleetengine.googleapis.com/";
const SIGNER_TIMEOUT_MS = 5000;

export type Role = keyof typeof CLAIMS;
export type Token = { token: string; expiresInSeconds: number };

export const isRole = (name: string): name is Role => Object.hasOwn(CLAIMS, name);

/** Fleet Engine's rules for an id, and no `*`, which it reads as every id. A fleet reader's id is empty. */
export const isId = (role: Role, id: unknown): id is string =>
  typeof id === "string" && (role === "fleet_reader" ? id === "" : /^[^*/:?,#\p{Cc}]{1,64}$/u.test(id));

/** Has IAM sign each role's tokens with that role's own service account, so that the backend holds no key. */
export class Minter {
  private readonly iam: IAMCredentialsClient;
  private readonly project: string;

  constructor(iam: IAMCredentialsClient, project: string) {
    this.iam = iam;
    this.project = project;
  }

  /** A token for a phone or a browser. Check first that the id is the user's. */
  async mint(role: Role, id: string): Promise<Token> {
    if (!isId(role, id)) throw new RangeError(`not an id for a ${role}`);
    return this.sign(role.replace("_", "-"), CLAIMS[role](id));
  }

  /** The server's own token, for every vehicle and trip. No route may return it. */
  async serverToken(): Promise<Token> {
    return this.sign("server", { authorization: { vehicleid: "*", tripid: "*" } });
  }

  private async sign(account: string, claims: object): Promise<Token> {
    const email = `${account}@${this.project}.iam.gserviceaccount.com`;
    const iat = Math.floor(Date.now() / 1000);
    const exp = iat + 3600;
    const payload = JSON.stringify({ iss: email, sub: email, aud: AUDIENCE, iat, exp, ...claims });
    const request = { name: `projects/-/serviceAccounts/${email}`, payload };
    const options = { timeout: SIGNER_TIMEOUT_MS, retry: null };
    // If the client cannot load its credentials, `initialize` rejects, while `signJwt` alone ends the process.
    const [{ signedJwt }] = await inTime(this.iam.initialize().then(() => this.iam.signJwt(request, options)));
    if (!signedJwt) throw new Error("IAM's reply holds no token");
    return { token: signedJwt, expiresInSeconds: exp - Math.floor(Date.now() / 1000) };
  }
}

/** The client's own `timeout` covers neither the search for its credentials nor a call over REST. */
function inTime<T>(work: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new Error("IAM did not answer in time")), SIGNER_TIMEOUT_MS);
    work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}
