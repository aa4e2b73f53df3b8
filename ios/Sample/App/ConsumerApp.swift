#if os(iOS)
    import FleetTokens
    import SwiftUI

    @main
    struct ConsumerApp: App {
        private let tokens = Tokens.shared

        var body: some Scene {
            WindowGroup {
                switch tokens {
                case .success(let tokens): TripView(tokens: tokens)
                case .failure(let error): Text(error.localizedDescription)
                }
            }
        }
    }

    /// Logs in and out, asks for a token, and shows what the broker does.
    struct TripView: View {
        let tokens: Tokens
        @State private var log: [String] = []
        @State private var needsLogin = false

        var body: some View {
            List {
                Button("Log in") { tokens.session.setUser("sample-rider") }
                Button("Get a token") { tokens.broker.prefetch(.consumer(tripID: sampleTrip)) }
                Button("Revoke the login") {
                    tokens.session.revoke()
                    tokens.broker.invalidate(scope: .consumer(tripID: sampleTrip))
                }
                Button("Log out") { tokens.session.setUser(nil) }
                Button("Show the report") { log.append(tokens.broker.report()) }
                ForEach(log.indices, id: \.self) { Text(log[$0]).font(.footnote) }
            }
            .alert("Your login has ended", isPresented: $needsLogin) {
                Button("Log in") { tokens.session.setUser("sample-rider") }
            }
            .task {
                for await event in tokens.broker.events {
                    log.append(event.description)
                    if event.error?.kind == .unauthorized { needsLogin = true }
                }
            }
        }
    }
#endif
