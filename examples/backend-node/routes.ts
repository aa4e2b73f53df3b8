import { type Request, Router } from "express";
import { isId, isRole, type Minter, type Role } from "./mint.js";

export interface Users {
  /** Verifies the request's login, and gives its user's id. Nothing if the login is missing, wrong or stale. */
  loggedIn(request: Request): Promise<string | undefined>;
  /** Whether the vehicle, trip or shipment is this user's now. For a fleet reader, whether they may see them all. */
  owns(user: string, role: Role, id: string): Promise<boolean>;
}

export function tokenRoutes(minter: Minter, users: Users): Router {
  return Router().get("/token/:role{/:id}", async (request, response) => {
    const { role, id = "" } = request.params;
    const refuse = (status: number, error: string) => response.status(status).json({ error });
    response.set("Cache-Control", "no-store");
    const user = await users.loggedIn(request);
    if (!user) return refuse(401, "Log in.");
    if (!isRole(role) || !isId(role, id)) return refuse(400, "The role or the id is missing or not valid.");
    if (!(await users.owns(user, role, id))) return refuse(403, "That is not yours.");
    try {
      return response.json(await minter.mint(role, id));
    } catch (fault) {
      // The signer's own 401 or 403 is about this server. Passed on, it would blame the user.
      console.error(`No ${role} token was signed: ${fault}`);
      return refuse(503, "No token can be signed now.");
    }
  });
}
