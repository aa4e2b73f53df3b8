internal import FleetTokenCore

/// Hands out Fleet Engine tokens. Make one for the app and share it between tasks.
///
/// It keeps the app's closures until it is closed, which releasing it also does. No method blocks, and failures are
/// `FleetTokenError`s.
public final class FleetTokenBroker: Sendable {
    /// Gives the id of the user who is logged in now, or nil or an empty string for nobody.
    ///
    /// It is read for each call, prefetch, request and ``retryNow()``, and may wait for a login that is being restored.
    /// Another id, or nobody after somebody, erases the last user's tokens. If it throws or outlasts the timeout, calls
    /// fail as `unavailable`, and nothing is served or erased.
    public typealias Account = @Sendable () async throws -> String?

    /// Gives the headers that tell the backend who the user is. It is asked at each fetch. When the backend has refused
    /// the session it is asked with `renew` set, once for all scopes, and should renew it.
    public typealias Headers = @Sendable (_ renew: Bool) async throws -> [String: String]

    private let core: CoreBroker
    private let accountReader: AccountReader?
    private let listener: Listener
    private let hintObserver: HintObserver
    private let followTask: Task<Void, Never>?

    /// Fetches from `url`, a template such as `https://api.example.com/token/{role}/{id}`, for whoever is logged in.
    ///
    /// `{role}`, `{id}` and `{task_id}` are percent-encoded; one that has no value goes, with the slash before it.
    /// The reply may have any shape. Each value of `changes` has `account` read again, so that a logout erases at once.
    public convenience init(
        url: String, account: @escaping Account, follow changes: (any AsyncSequence & Sendable)? = nil,
        options: Options = Options(), headers: Headers? = nil
    ) throws {
        try self.init(options.origin(url: url, headers: headers), options, account: account, changes: changes)
    }

    /// Fetches from `url`, for an app that calls ``signIn(account:)`` and ``signOutNow()``.
    public convenience init(url: String, options: Options = Options(), headers: Headers? = nil) throws {
        try self.init(options.origin(url: url, headers: headers), options)
    }

    /// Fetches with `source`, for whoever is logged in.
    ///
    /// `name` stands for the backend: tokens that were stored under another are not served.
    public convenience init(
        name: String, source: some TokenSource, account: @escaping Account,
        follow changes: (any AsyncSequence & Sendable)? = nil, options: Options = Options()
    ) throws {
        try self.init(options.origin(name: name, source: source), options, account: account, changes: changes)
    }

    /// Fetches with `source`, for an app that calls ``signIn(account:)`` and ``signOutNow()``.
    public convenience init(name: String, source: some TokenSource, options: Options = Options()) throws {
        try self.init(options.origin(name: name, source: source), options)
    }

    private init(
        _ origin: CoreOrigin, _ options: Options, account: Account? = nil,
        changes: (any AsyncSequence & Sendable)? = nil
    ) throws {
        listener = Listener(log: options.log)
        accountReader = account.map(AccountReader.init)
        let config: CoreConfig = options.config(origin: origin, account: accountReader, listener: listener)
        let core: CoreBroker = try withPublicErrors { try CoreBroker(config: config) }
        self.core = core
        listener.loginEnded.watch(core)
        hintObserver = HintObserver { core.retryNow() }
        followTask = changes.map { changes in Task.detached(priority: .userInitiated) { await core.follow(changes) } }
    }

    deinit {
        close()
    }

    /// A new stream of the events from now until the broker closes. One that falls 256 behind loses the oldest.
    public var events: AsyncStream<BrokerEvent> { listener.events.stream() }

    /// Whether the app has said that its login is over: a callback threw `unauthorized`, or `account` went from a user
    /// to nobody. With no callback, a 401 sets it too. The next user, a sign-in or a new token clears it.
    public var loginEnded: Bool { core.loginEnded() }

    /// A new stream of ``loginEnded``: its present value, and then each change until the broker closes. A reader that
    /// falls behind gets only the latest.
    public var loginEndedUpdates: AsyncStream<Bool> { listener.loginEnded.stream() }

    /// Who was signed in when the broker last heard, or nil if nobody was or that is not known.
    public var account: String? { core.account() }

    /// Names whose tokens these are. A broker with no `account` closure needs it at every launch with a user.
    ///
    /// Another account erases the first one's tokens. The same account again keeps them, and clears any backoff and
    /// ``loginEnded``. It throws `invalid` if the account is empty or the broker is closed.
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
        try await core.signOut().wait()
    }

    /// A token for `scope`, from memory if there is one.
    ///
    /// A cancelled task gets `CancellationError` at once, and the fetch goes on for other callers. A call belongs to
    /// the account under which it was made: if that account goes, it throws `signedOut`.
    public func token(for scope: TokenScope) async throws -> FleetToken {
        try Task.checkCancellation()
        return try await awaitUnlessCancelled { token(for: scope, answer: $0) }
    }

    /// The one path of every call. It answers later, from another thread.
    func token(for scope: TokenScope, answer: @escaping Answer<FleetToken>) {
        let call: AccountReader.Caller = { [core] in core.token(for: scope.core, account: $0, answer: answer) }
        if let accountReader { return accountReader.read(for: call) }
        let account: String = core.account() ?? ""
        Task.detached(priority: .userInitiated) { call(account) }
    }

    /// Has the core emit a `failed` event for an error that it did not see. It does so once for each cause.
    func reportFailure(_ error: FleetTokenError) {
        core.reportFailure(fault: error.core)
    }

    /// Gets a token ready in the background. A failure is reported as an event.
    public func prefetch(_ scope: TokenScope) {
        core.prefetch(scope: scope.core)
    }

    /// Says that the app is done with a scope, as when a trip ends. Its token leaves memory and the store, and its
    /// requests end; a vehicle's scope stands for its tasks too. A caller that is waiting keeps its call, a later call
    /// starts afresh, and a bad id does nothing.
    public func release(_ scope: TokenScope) {
        core.release(scope: scope.core)
    }

    /// Drops a token that Fleet Engine rejected, unless a newer one has replaced it.
    public func invalidate(token: String) {
        core.invalidateToken(token: token)
    }

    /// Drops the scope's token, for an app that knows only that Fleet Engine rejected it. A vehicle's scope stands for
    /// its tasks too.
    public func invalidate(scope: TokenScope) {
        core.invalidateScope(scope: scope.core)
    }

    /// Reads the account, and ends any backoff, though not a backend's `Retry-After`. The broker does so itself when the
    /// network is back or the app comes to the foreground.
    public func retryNow() {
        core.retryNow()
    }

    /// Every scope in memory, the most recently used first.
    public func status() -> [ScopeStatus] {
        core.status().compactMap(ScopeStatus.init)
    }

    /// Counts of calls and requests, for the app's monitoring.
    public func stats() -> BrokerStats {
        BrokerStats(core.stats())
    }

    /// Each scope's state and the broker's last decisions, as text for a bug report.
    ///
    /// It names vehicles and trips, but holds no token, header, URL, reply or account.
    public func report() -> String {
        core.report()
    }

    /// Stops the broker and releases the app's callbacks. Stored tokens stay, unless a sign-out's erase is owed.
    public func close() {
        _ = shutDown()
    }

    /// ``close()`` for a process that may end at once, such as a widget's: it returns when the store's last write has
    /// ended. It throws `storage` if a write outlasts the timeout or a sign-out's erase is still owed. The broker closes
    /// even if the task is cancelled.
    public func closeAndWait() async throws {
        try await shutDown().wait()
    }

    private func shutDown() -> CoreCompletion {
        followTask?.cancel()
        hintObserver.stop()
        let lastWrite: CoreCompletion = core.shutDown()
        accountReader?.close()
        listener.events.finish()
        listener.loginEnded.finish()
        return lastWrite
    }
}

extension FleetTokenBroker: CleartextRule {
    package func allowsCleartext(host: String) -> Bool { core.allowsCleartext(host: host) }
}

extension FleetTokenBroker: FleetTokenProvider {}
