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

    /// Logs in and out, starts and ends trips, and shows what the broker does.
    struct TripView: View {
        let tokens: Tokens
        @State private var log: [String] = []

        var body: some View {
            List {
                if tokens.session.userID == nil {
                    Button("Log in") { tokens.logIn("sample-rider") }
                } else {
                    Button("Start a trip") { tokens.startTrip(UUID().uuidString) }
                    Button("End the trip") { tokens.endTrip() }
                    Button("Revoke the login, and start a trip") {
                        tokens.session.revoke()
                        tokens.startTrip(UUID().uuidString)
                    }
                    Button("Log out") { tokens.session.logOut() }
                }
                Button("Show the report") { log.append(tokens.broker.report()) }
                ForEach(log.indices, id: \.self) { Text(log[$0]).font(.footnote) }
            }
            .task { for await event in tokens.broker.events { log.append(event.description) } }
        }
    }
#endif
