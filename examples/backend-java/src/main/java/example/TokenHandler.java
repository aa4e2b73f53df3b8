package example;

import static java.lang.System.Logger.Level.ERROR;
import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.fleetengine.auth.token.FleetEngineToken;
import com.google.fleetengine.auth.token.factory.signer.SigningTokenException;
import com.sun.net.httpserver.Headers;
import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpHandler;
import java.io.IOException;
import java.time.Instant;
import java.util.Optional;

/** Answers /token/{role}/{id}. With another web framework, only {@link #handle} changes. */
public record TokenHandler(Minter minter, Users users) implements HttpHandler {
  public interface Users {
    /** Verifies the login, and gives its user's id. Empty if it is missing, wrong or stale. */
    Optional<String> loggedIn(Headers headers);

    /** Whether the id is this user's now. For a fleet reader, whether they may see every id. */
    boolean owns(String user, Role role, String id);
  }

  private record Reply(int status, String json) {}

  @Override
  public void handle(HttpExchange exchange) throws IOException {
    String[] path = exchange.getRequestURI().getPath().substring("/token/".length()).split("/", 2);
    Reply reply;
    try {
      reply = answer(exchange.getRequestHeaders(), path[0], path.length > 1 ? path[1] : "");
    } catch (SigningTokenException | RuntimeException fault) {
      // The signer's own 401 or 403 is about this server. Passed on, it would blame the user.
      System.getLogger("tokens").log(ERROR, "No token was signed: " + fault);
      reply = refuse(503, "No token can be signed now.");
    }
    try (exchange) {
      byte[] body = reply.json().getBytes(UTF_8);
      exchange.getResponseHeaders().set("Content-Type", "application/json");
      exchange.getResponseHeaders().set("Cache-Control", "no-store");
      exchange.sendResponseHeaders(reply.status(), body.length);
      exchange.getResponseBody().write(body);
    }
  }

  private Reply answer(Headers headers, String roleName, String id) throws SigningTokenException {
    Optional<String> user = users.loggedIn(headers);
    if (user.isEmpty()) return refuse(401, "Log in.");
    Optional<Role> role = Role.named(roleName).filter(named -> named.takes(id));
    if (role.isEmpty()) return refuse(400, "The role or the id is missing or not valid.");
    if (!users.owns(user.get(), role.get(), id)) return refuse(403, "That is not yours.");
    FleetEngineToken token = minter.mint(role.get(), id);
    long life = token.expirationTimestamp().getTime() / 1000 - Instant.now().getEpochSecond();
    return new Reply(200, "{\"token\":\"" + token.jwt() + "\",\"expiresInSeconds\":" + life + "}");
  }

  private static Reply refuse(int status, String error) {
    return new Reply(status, "{\"error\":\"" + error + "\"}");
  }
}
