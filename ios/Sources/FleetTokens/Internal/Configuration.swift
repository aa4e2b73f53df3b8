internal import FleetTokenCore
import Foundation

extension FleetTokenBroker.Options {
    func origin(url: String, headers: FleetTokenBroker.Headers?) -> CoreOrigin {
        let needsBuiltInClient: Bool = session == nil && settingThatURLSessionCannotHonour != nil
        return .http(
            http: CoreHttp(
                url: url, post: post, body: body, headers: headers.map(HeadersCallback.init),
                proxy: proxy, extraCas: extraCAs, network: nil, client: SessionClient(session ?? .shared),
                clientName: "URLSession", clientWasChosen: !needsBuiltInClient,
                beyondClient: settingThatURLSessionCannotHonour))
    }

    private var settingThatURLSessionCannotHonour: String? {
        if proxy != nil { return "a proxy" }
        if !extraCAs.isEmpty { return "an extra CA" }
        return session?.configuration.identifier == nil ? nil : "a background configuration"
    }

    func origin(name: String, source: any TokenSource) throws -> CoreOrigin {
        guard !post, body == nil, session == nil, proxy == nil, extraCAs.isEmpty else {
            throw FleetTokenError(.invalid, "HTTP settings do not apply to the app's own source")
        }
        return .own(name: name, source: SourceCallback(source))
    }

    func config(origin: CoreOrigin, account: AccountReader?, listener: Listener) -> CoreConfig {
        let storage: CoreStorage =
            switch storage.place {
            case .memory: .memory
            case .keychain(let name, let group):
                .keyring(name: name, app: Bundle.main.bundleIdentifier, accessGroup: group)
            case .own(let store):
                // Only an object has an identity by which the core can tell that two brokers share it.
                .own(
                    store: StoreCallback(store),
                    place: type(of: store) is AnyClass ? "\(ObjectIdentifier(store as AnyObject))" : nil)
            }
        return CoreConfig(
            origin: origin,
            storage: storage,
            issuers: issuers.map { CoreIssuers(role: $0.key.index, issuers: $0.value) },
            audience: audience,
            wildcardClaims: wildcardClaims,
            renewOn: renewOn.map(Int32.init(clamping:)),
            timeoutMs: timeout?.core,
            cleartextHosts: cleartextHosts,
            account: account,
            logs: logging,
            listener: listener,
            clock: clock?.core
        )
    }
}
