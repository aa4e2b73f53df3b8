/// <reference types="google.maps" />

/** The backend answered, but with no token. */
export class TokenError extends Error {
  readonly status: number;

  constructor(status: number) {
    super(`The backend answered HTTP ${status}, with no Fleet Engine token and its life in seconds.`);
    this.status = status;
  }
}

/** `url` is the backend's, up to the role. `headers` gives the user's login, which it first renews if asked to. */
export function tokenFetcher(
  url: string,
  role: "consumer" | "delivery_consumer" | "fleet_reader",
  headers: (renew: boolean) => Promise<HeadersInit>,
): google.maps.journeySharing.AuthTokenFetcher {
  return async ({ context }) => {
    let target = `${url}/${role}`;
    if (role !== "fleet_reader") {
      const id = role === "consumer" ? context.tripId : context.trackingId;
      if (!id) throw new Error(`The map asked for a ${role} token, but named no id.`);
      target += `/${encodeURIComponent(id)}`;
    }
    const ask = async (renew: boolean) =>
      fetch(target, { headers: await headers(renew), redirect: "manual", signal: AbortSignal.timeout(10_000) });
    let reply = await ask(false);
    if (reply.status === 401) reply = await ask(true);
    const body: unknown = await reply.json().catch(() => null);
    if (!reply.ok || !isToken(body)) throw new TokenError(reply.status);
    return { token: body.token, expiresInSeconds: body.expiresInSeconds };
  };
}

/** No token lives over an hour, so a longer life is in milliseconds, and the map would keep a dead token for weeks. */
function isToken(body: unknown): body is google.maps.journeySharing.AuthToken {
  const { token, expiresInSeconds: life }: Record<string, unknown> = Object(body);
  const isJwt = typeof token === "string" && /^eyJ[\w-]+\.[\w-]+\.[\w-]+$/.test(token);
  return isJwt && typeof life === "number" && life > 0 && life <= 3600;
}
