package example;

import static java.util.concurrent.TimeUnit.MINUTES;
import static java.util.concurrent.TimeUnit.SECONDS;

import com.google.fleetengine.auth.AuthTokenMinter;
import com.google.fleetengine.auth.token.DeliveryVehicleClaims;
import com.google.fleetengine.auth.token.FleetEngineToken;
import com.google.fleetengine.auth.token.TrackingClaims;
import com.google.fleetengine.auth.token.TripClaims;
import com.google.fleetengine.auth.token.VehicleClaims;
import com.google.fleetengine.auth.token.factory.signer.ImpersonatedSigner;
import com.google.fleetengine.auth.token.factory.signer.Signer;
import com.google.fleetengine.auth.token.factory.signer.SignerInitializationException;
import com.google.fleetengine.auth.token.factory.signer.SigningTokenException;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.SynchronousQueue;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeoutException;

/** Signs each role's tokens with that role's own service account. */
public final class Minter {
  /** Gives the signer for a service account's address. */
  public interface Signers {
    Signer of(String email) throws SignerInitializationException;
  }

  /** It has no queue: while all its threads wait for the signer, more work is refused at once. */
  private static final ExecutorService SIGNING =
      new ThreadPoolExecutor(0, 200, 1, MINUTES, new SynchronousQueue<>());

  private final AuthTokenMinter google;

  /** Has IAM sign, as whoever this server runs as, so that the backend holds no key. */
  public static Minter impersonating(String project) throws SignerInitializationException {
    return new Minter(project, ImpersonatedSigner::create);
  }

  public Minter(String project, Signers signers) throws SignerInitializationException {
    String domain = "@" + project + ".iam.gserviceaccount.com";
    google =
        AuthTokenMinter.builder()
            .setDriverSigner(signers.of("driver" + domain))
            .setConsumerSigner(signers.of("consumer" + domain))
            .setUntrustedDeliveryDriverSigner(signers.of("delivery-driver" + domain))
            .setDeliveryConsumerSigner(signers.of("delivery-consumer" + domain))
            .setDeliveryFleetReaderSigner(signers.of("fleet-reader" + domain))
            .setServerSigner(signers.of("server" + domain))
            // Google's own has no deadline, and hands out a fleet reader's token for 55 minutes.
            .setTokenStateManager(Minter::signInTime)
            .build();
  }

  /** A token for a phone or a browser. Check first that the id is the user's. */
  public FleetEngineToken mint(Role role, String id) throws SigningTokenException {
    if (!role.takes(id)) throw new IllegalArgumentException("not an id for a " + role);
    return switch (role) {
      case DRIVER -> google.getDriverToken(VehicleClaims.create(id));
      case CONSUMER -> google.getConsumerToken(TripClaims.create(id));
      case DELIVERY_DRIVER ->
          google.getUntrustedDeliveryVehicleToken(DeliveryVehicleClaims.create(id));
      case DELIVERY_CONSUMER -> google.getDeliveryConsumerToken(TrackingClaims.create(id));
      case FLEET_READER -> google.getDeliveryFleetReaderToken();
    };
  }

  /** The server's own token, for every vehicle and trip. No route may return it. */
  public FleetEngineToken serverToken() throws SigningTokenException {
    return google.getServerToken();
  }

  private static FleetEngineToken signInTime(Signer signer, FleetEngineToken token)
      throws SigningTokenException {
    try {
      return SIGNING.submit(() -> signer.sign(token)).get(5, SECONDS);
    } catch (ExecutionException | RejectedExecutionException | TimeoutException fault) {
      throw new SigningTokenException("the signer failed: " + fault, fault);
    } catch (InterruptedException stop) {
      Thread.currentThread().interrupt();
      throw new SigningTokenException("the server is stopping", stop);
    }
  }
}
