package example;

import java.util.Arrays;
import java.util.Locale;
import java.util.Optional;

/** The roles that a phone or a browser may have. */
public enum Role {
  DRIVER,
  CONSUMER,
  DELIVERY_DRIVER,
  DELIVERY_CONSUMER,
  FLEET_READER;

  public static Optional<Role> named(String name) {
    return Arrays.stream(values())
        .filter(role -> role.name().toLowerCase(Locale.ROOT).equals(name))
        .findAny();
  }

  /** Fleet Engine's rules for an id, and no "*", which it reads as every id. A reader has none. */
  public boolean takes(String id) {
    // U+FFFD is what Java makes of an escape that is not UTF-8.
    return this == FLEET_READER ? id.isEmpty() : id.matches("[^*/:?,#\\p{Cc}\\x{FFFD}]{1,64}");
  }
}
