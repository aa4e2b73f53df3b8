internal import FleetTokenCore

/// Hands out Fleet Engine tokens. Make one for the app and share it between tasks.
///
/// Releasing it closes it. No method blocks, and failures are `FleetTokenError`s.
public final class FleetTokenBroker: Sendable {
    private let core: CoreBroker
    private let eventStreams = EventStreams()
    private let hintObserver: HintObserver
    private let loginTask: Task<Void, Never>?

    /// Fetches from `url`, a template such as `https://api.example.com/token/{role}/{id}`, for whoever is logged in.
    ///
    /// `{role}`, `{id}` and `{task_id}` are percent-encoded; one that has no value goes, with the slash before it.
    /// The reply may have any shape.
    ///
    /// `accounts` gives the user's id now, and again at each login and logout. An id signs in, nil or an empty string
    /// signs out, and the same id again ends a backoff. Until the first value comes, calls wait for it within their
    /// timeout, and nothing is erased. A sequence that ends or throws signs nobody out, and a throw is reported as a
    /// `failed` event. The broker stops reading it when it closes.
    ///
    /// `headers` is asked at each fetch. When the session is stale it is asked with `renew` set, once for all scopes,
    /// and should renew it. If the login has ended, throw a `FleetTokenError` of kind `unauthorized`. The broker keeps
    /// the closure, so capture the broker's owner weakly.
    public convenience init<Accounts: AsyncSequence & Sendable>(
        url: String,
        follow accounts: Accounts,
        options: Options = Options(),
        headers: (@Sendable (_ renew: Bool) async throws -> [String: String])? = nil
    ) throws where Accounts.Element == String? {
        try self.init(origin: options.origin(url: url, headers: headers), login: Login(accounts), options: options)
    }

    /// Like ``init(url:follow:options:headers:)``, for an app that calls ``signIn(account:)`` and ``signOutNow()``.
    public convenience init(
        url: String,
        options: Options = Options(),
        headers: (@Sendable (_ renew: Bool) async throws -> [String: String])? = nil
    ) throws {
        try self.init(origin: options.origin(url: url, headers: headers), login: nil, options: options)
    }

    /// Fetches with `source`, and follows `accounts` as ``init(url:follow:options:headers:)`` does.
    ///
    /// `name` stands for the backend: tokens that were stored under another are not served.
    public convenience init<Accounts: AsyncSequence & Sendable>(
        name: String, source: some TokenSource, follow accounts: Accounts, options: Options = Options()
    ) throws where Accounts.Element == String? {
        try self.init(origin: options.origin(name: name, source: source), login: Login(accounts), options: options)
    }

    /// Like ``init(name:source:follow:options:)``, for an app that calls ``signIn(account:)`` and ``signOutNow()``.
    public convenience init(name: String, source: some TokenSource, options: Options = Options()) throws {
        try self.init(origin: options.origin(name: name, source: source), login: nil, options: options)
    }

    private init(origin: CoreOrigin, login: Login?, options: Options) throws {
        let listener = Listener(events: eventStreams, log: options.log)
        let config = options.config(origin: origin, followsLogin: login != nil, listener: listener)
        let core = try withPublicErrors { try CoreBroker(config: config) }
        self.core = core
        hintObserver = HintObserver { core.retryNow() }
        loginTask = login.map { login in Task.detached(priority: .userInitiated) { await login.forward(core) } }
    }

    deinit {
        close()
    }

    /// A new stream of the events from now until the broker closes. One that falls 256 behind loses the oldest.
    public var events: AsyncStream<BrokerEvent> { eventStreams.stream() }

    /// Who is signed in, or nil if nobody is or the followed login has not said yet.
    public var account: String? { core.account() }

    /// Names whose tokens these are. Unless the broker follows the login, call it at every launch that has a user.
    ///
    /// The same account again changes nothing. Another account erases the first one's tokens. It throws `invalid` if
    /// the account is empty or the broker is closed.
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
    /// A cancelled task gets `CancellationError` at once, and the fetch goes on for other callers. A call belongs to
    /// the account under which it was made: if that account goes, it throws `signedOut`.
    public func token(for scope: TokenScope) async throws -> FleetToken {
        try Task.checkCancellation()
        let cached =
            scope.taskID == nil
            ? core.cached(role: scope.role.index, id: scope.id ?? "") : core.cachedWithTask(scope: scope.core)
        if !cached.isEmpty { return FleetToken(core: cached) }
        return try await token(for: scope, generation: accountGeneration)
    }

    /// Changes whenever the account does. Read it when a call is made, to tie the call to that account.
    var accountGeneration: UInt64 { core.accountGeneration() }

    func token(for scope: TokenScope, generation: UInt64) async throws -> FleetToken {
        while true {
            try await awaitUnlessCancelled { [core] in
                try await core.awaitToken(scope: scope.core, generation: generation)
            }
            // This task may have been resumed long after the answer was made, or after a sign-out.
            let held = try withPublicErrors { try core.held(scope: scope.core, generation: generation) }
            if !held.isEmpty { return FleetToken(core: held) }
        }
    }

    /// Has the core emit a `failed` event for an error that it did not see. It does so once for each cause.
    func reportFailure(_ error: FleetTokenError) {
        core.reportFailure(fault: error.core)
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

    /// Ends any backoff, though not a backend's `Retry-After`. The broker does so itself when the network is back, the
    /// app comes to the foreground or the followed login gives the same account again.
    public func retryNow() {
        core.retryNow()
    }

    /// Every scope in memory, the most recently used first.
    public func status() -> [ScopeStatus] {
        core.status().compactMap(ScopeStatus.init)
    }

    /// Each scope's state and the broker's last decisions, as text for a bug report.
    ///
    /// It names vehicles and trips, but holds no token, header, URL, reply or account.
    public func report() -> String {
        core.report()
    }

    /// Stops the broker and releases the app's callbacks. Stored tokens stay, unless a sign-out's erase is owed.
    public func close() {
        loginTask?.cancel()
        hintObserver.stop()
        core.shutDown()
        eventStreams.finish()
    }
}

extension FleetTokenBroker: FleetTokenProvider {}
