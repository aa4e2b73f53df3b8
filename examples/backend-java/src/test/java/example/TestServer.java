package example;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.fleetengine.auth.AuthTokenMinter;
import com.google.fleetengine.auth.token.FleetEngineToken;
import com.google.fleetengine.auth.token.factory.signer.LocalSigner;
import com.google.fleetengine.auth.token.factory.signer.Signer;
import com.google.fleetengine.auth.token.factory.signer.SigningTokenException;
import com.sun.net.httpserver.Headers;
import com.sun.net.httpserver.HttpServer;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.Base64;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.Callable;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.Executors;
import java.util.concurrent.Semaphore;

/**
 * The backend on loopback, for the tests in examples/test, whose fixture.ts describes the users. It
 * prints its port, and ends when its standard input does.
 */
final class TestServer {
  private static final List<String> claimsToSign = new CopyOnWriteArrayList<>();

  public static void main(String[] arguments) throws Exception {
    String key = System.getenv("TEST_KEY");
    // The first signature loads many classes, which on a busy machine outlasts the deadline.
    Signer first = LocalSigner.create("first", "key-1", key);
    AuthTokenMinter.builder().setServerSigner(first).build().getServerToken();
    Minter minter = new Minter("acme", email -> faulty(LocalSigner.create(email, "key-1", key)));
    TokenHandler.Users users = new TestUsers();
    var address = new InetSocketAddress(InetAddress.getByName("127.0.0.1"), 0);

    HttpServer server = HttpServer.create(address, 0);
    server.createContext("/token/", new TokenHandler(minter, users));
    server.setExecutor(Executors.newCachedThreadPool());
    server.start();

    serve(server, "/test/claims", () -> "[" + String.join(",", claimsToSign) + "]");
    serve(server, "/test/server-token", () -> minter.serverToken().jwt());
    serve(server, "/test/unchecked-wildcard", () -> minter.mint(Role.DRIVER, "*").jwt());
    System.out.println(server.getAddress().getPort());
    System.in.readAllBytes();
    System.exit(0);
  }

  /** The end of an id says how its signing goes wrong. */
  private static Signer faulty(Signer signer) {
    return token -> {
      FleetEngineToken signed = signer.sign(token);
      var claims = new String(Base64.getUrlDecoder().decode(signed.jwt().split("\\.")[1]), UTF_8);
      claimsToSign.add(claims);
      if (claims.contains(" hangs\"")) new Semaphore(0).acquireUninterruptibly();
      if (claims.contains(" fails\"")) throw new SigningTokenException("the key is not valid");
      // ImpersonatedSigner reports IAM's refusals as unchecked exceptions.
      if (claims.contains(" 403\"")) throw new IllegalStateException("Error code 403");
      return signed;
    };
  }

  private static void serve(HttpServer server, String path, Callable<String> text) {
    server.createContext(
        path,
        exchange -> {
          try (exchange) {
            exchange.sendResponseHeaders(200, 0);
            exchange.getResponseBody().write(textOrFault(text).getBytes(UTF_8));
          }
        });
  }

  private static String textOrFault(Callable<String> text) {
    try {
      return text.call();
    } catch (Exception fault) {
      return fault.toString();
    }
  }

  private static final class TestUsers implements TokenHandler.Users {
    private static final Map<String, String> LOGINS =
        Map.of("Bearer ana-login", "ana", "Bearer dispatcher-login", "dispatcher");

    @Override
    public Optional<String> loggedIn(Headers headers) {
      String login = headers.getFirst("Authorization");
      if ("Bearer outage".equals(login)) throw new IllegalStateException("the logins are down");
      return Optional.ofNullable(login).map(LOGINS::get);
    }

    @Override
    public boolean owns(String user, Role role, String id) {
      String prefix = user + " " + role.name().toLowerCase(Locale.ROOT) + " ";
      return role == Role.FLEET_READER ? user.equals("dispatcher") : id.startsWith(prefix);
    }
  }
}
