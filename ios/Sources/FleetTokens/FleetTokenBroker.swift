internal import FleetTokenCore

/// Hands out Fleet Engine tokens. Make one for the app and share it between tasks.
///
/// Releasing it closes it. No method blocks, and failures are ``FleetTokenError``s.
public final class FleetTokenBroker: Sendable {
    private let core: CoreBroker
    private let eventStreams = EventStreams()
    private let hintObserver: HintObserver

    /// Fetches from `url`, a template such as `https://api.example.com/token/{role}/{id}`.
    ///
    /// `{role}`, `{id}` and `{task_id}` are percent-encoded; one that has no value goes, with the slash before it.
    /// The reply may have any shape.
    ///
    /// `headers` is asked at each fetch. When the session is stale it is asked with `renew` set, and should renew
    /// it: once for all scopes, and again if it throws a `URLError`. The broker keeps it, so capture the
    /// broker's owner weakly.
    public convenience init(
        url: String,
        options: Options = Options(),
        headers: (@Sendable (_ renew: Bool) async throws -> [String: String])? = nil
    ) throws {
        try self.init(origin: options.origin(url: url, headers: headers.map(HeadersCallback.init)), options: options)
    }

    /// Fetches with `source`. `name` stands for the backend: tokens that were stored under another are not served.
    public convenience init(name: String, source: some TokenSource, options: Options = Options()) throws {
        try self.init(origin: options.origin(name: name, source: source), options: options)
    }

    private init(origin: CoreOrigin, options: Options) throws {
        let config = options.config(origin: origin, listener: eventStreams)
        let core = try withPublicErrors { try CoreBroker(config: config) }
        self.core = core
        hintObserver = HintObserver { core.retryNow() }
    }

    deinit {
        close()
    }

    /// A new stream of the events from now until the broker closes. One that falls 256 behind loses the oldest.
    public var events: AsyncStream<BrokerEvent> { eventStreams.stream() }

    /// Names whose tokens these are. Call it at every launch.
    ///
    /// The same account again changes nothing. Another account erases the first one's tokens.
    public func signIn(account: String) throws {
        try withPublicErrors { try core.signIn(account: account) }
    }

    /// Drops every token at once, and erases the stored ones in the background. It neither waits nor throws, so a
    /// ``signIn(account:)`` that follows it always comes after it.
    ///
    /// An erase that fails is reported as an event, and is retried.
    public func signOutNow() {
        _ = core.signOut()
    }

    /// ``signOutNow()`` for an app that must know that the stored tokens are gone. It takes effect even if the task
    /// is cancelled. It throws `storage` if they are not erased yet, and `invalid` if the broker is closed.
    public func signOut() async throws {
        let erasure = core.signOut()
        try await awaitUnlessCancelled { try await erasure.outcome() }
    }

    /// A token for `scope`, from memory if there is one.
    ///
    /// A cancelled task gets `CancellationError` at once, and the fetch goes on for other callers.
    public func token(for scope: TokenScope) async throws -> FleetToken {
        try Task.checkCancellation()
        let cached =
            scope.taskID == nil
            ? core.cached(role: scope.role.index, id: scope.id ?? "") : core.cachedWithTask(scope: scope.core)
        if !cached.isEmpty { return FleetToken(core: cached) }
        while true {
            try await awaitUnlessCancelled { [core] in try await core.awaitToken(scope: scope.core) }
            // This task may have been resumed long after the answer was made, or after a sign-out.
            let held = core.held(scope: scope.core)
            if !held.isEmpty { return FleetToken(core: held) }
        }
    }

    /// Gets a token ready in the background. A failure is reported as an event.
    public func prefetch(_ scope: TokenScope) {
        core.prefetch(scope: scope.core)
    }

    /// Drops a token that Fleet Engine rejected, unless a newer one has replaced it.
    public func invalidate(token: String) {
        core.invalidateToken(token: token)
    }

    /// Drops the scope's token, for an app that knows only that Fleet Engine rejected it.
    public func invalidate(scope: TokenScope) {
        core.invalidateScope(scope: scope.core)
    }

    /// Ends any backoff, though not a backend's `Retry-After`. Call it when the user has logged in again: the broker
    /// does so itself when the network is back or the app comes to the foreground.
    public func retryNow() {
        core.retryNow()
    }

    /// Every scope in memory, the most recently used first.
    public func status() -> [ScopeStatus] {
        core.status().compactMap(ScopeStatus.init)
    }

    /// Stops the broker and releases the app's callbacks. Stored tokens stay, unless a sign-out's erase is owed.
    public func close() {
        hintObserver.stop()
        core.shutDown()
        eventStreams.finish()
    }
}

extension FleetTokenBroker: FleetTokenProvider {}
