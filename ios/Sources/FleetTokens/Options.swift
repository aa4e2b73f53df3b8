import Foundation

#if canImport(FoundationNetworking)
    import FoundationNetworking
#endif

extension FleetTokenBroker {
    /// A broker's settings. The defaults suit most apps.
    public struct Options: Sendable, CustomStringConvertible, CustomReflectable {
        /// Sends a POST with the JSON body `{"role", "id", "task_id"}` instead of a GET.
        public var post = false
        /// Sends a POST with this template, of 16 KiB at most: JSON such as `{"tripId": "{id}"}`, or a form such as
        /// `trip_id={id}`. In JSON a placeholder counts as a whole string, or with no quotes as a number. A member or
        /// field whose placeholder has no value is left out.
        public var body: String?
        /// Statuses beside 401 that mean a stale session, such as 403, 302, or 200 for GraphQL. A reply with one of
        /// them and no token makes the broker ask for a renewal.
        public var renewOn: [Int] = []
        /// Fetches as this session would, with its pins, client certificate and cookies. Nil means `URLSession.shared`.
        ///
        /// Its cache, its redirects and its timeouts are not used. Its delegate is given the authentication
        /// challenges and hears of nothing else; if invalidating the session takes it away, every fetch fails.
        public var session: URLSession?
        /// Hosts other than loopback that may be reached over plain HTTP, by a fetch or by an authorized request.
        public var cleartextHosts: [String] = []
        /// An `http://HOST:PORT` proxy, in place of the device's. It takes the standard build's own client, which knows
        /// nothing of the device's cookies, VPN or App Transport Security.
        public var proxy: String?
        /// Certificates in PEM form to trust as well as the system's. They take that client too.
        public var extraCAs: [String] = []
        /// Serves a role only tokens that these service accounts issued. A fleet reader must have such a list.
        public var issuers: [TokenRole: [String]] = [:]
        /// The `aud` that tokens must have, if not `https://fleetengine.googleapis.com/`.
        public var audience: String?
        /// Secondary claims in which an older backend may put `*`, such as `tripid` in a driver's token.
        public var wildcardClaims: [String] = []
        /// The longest that a caller waits, the app's callbacks included. Nil means 10 s. Its request lives on, for
        /// 60 s or this if it is longer, and a late reply is kept for the next caller.
        public var timeout: Duration?
        /// Where tokens are stored between launches: the Keychain, on systems that have one.
        public var storage: TokenStorage
        /// Whether to write to the system's log: failures as warnings, and the trace at debug level.
        public var logging = true

        package var clock: TestClockBridge?
        /// Replaced by this package's tests.
        var log = PlatformLog.write

        /// The defaults.
        public init() {
            #if canImport(Security)
                storage = .keychain()
            #else
                storage = .memoryOnly
            #endif
        }

        public var description: String { "Options" }

        /// Keeps a proxy's password out of `dump`.
        public var customMirror: Mirror { Mirror(self, children: []) }
    }
}
