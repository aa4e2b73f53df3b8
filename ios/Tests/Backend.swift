import FleetTokens
import FleetTokensTesting
import Foundation

/// A backend on loopback that knows for whom it made each token, which `fleet-token serve` does not. It serves trips,
/// takes any `Authorization` or `Cookie` for a login, and lives as long as the tests' process.
final class Backend: Sendable {
    let port: UInt16
    /// Answers this many requests with 401, whatever their login.
    let refusals: Box<Int> = Box(0)
    /// The login with which each token was asked for.
    let logins: Box<[String: String]> = Box([:])
    private let clock: TestClock = TestClock()

    var template: String { "http://127.0.0.1:\(port)/token/{role}/{id}" }

    init() throws {
        #if os(Linux)
            let listener: Int32 = socket(AF_INET, Int32(SOCK_STREAM.rawValue), 0)
        #else
            let listener: Int32 = socket(AF_INET, SOCK_STREAM, 0)
        #endif
        var (address, size): (sockaddr_in, socklen_t) = (sockaddr_in(), socklen_t(MemoryLayout<sockaddr_in>.size))
        (address.sin_family, address.sin_addr.s_addr) = (sa_family_t(AF_INET), inet_addr("127.0.0.1"))
        let isListening: Bool = withUnsafeMutablePointer(to: &address) { pointer in
            pointer.withMemoryRebound(to: sockaddr.self, capacity: 1) {
                bind(listener, $0, size) == 0 && listen(listener, 64) == 0 && getsockname(listener, $0, &size) == 0
            }
        }
        guard isListening else { throw POSIXError(.EADDRNOTAVAIL) }
        port = UInt16(bigEndian: address.sin_port)
        // A client may hang up before its answer is written.
        signal(SIGPIPE, SIG_IGN)
        Thread.detachNewThread { [self] in
            while true {
                let connection: Int32 = accept(listener, nil, nil)
                Thread.detachNewThread { [self] in serve(connection) }
            }
        }
    }

    private func serve(_ connection: Int32) {
        defer { close(connection) }
        var (request, buffer): (String, [UInt8]) = ("", Array(repeating: 0, count: 4096))
        while !request.hasSuffix("\r\n\r\n") {
            let count: Int = read(connection, &buffer, buffer.count)
            guard count > 0 else { return }
            request += String(decoding: buffer[..<count], as: UTF8.self)
        }
        let token: String? = token(for: request.components(separatedBy: "\r\n"))
        let head: String = "HTTP/1.1 \(token == nil ? "401 No" : "200 OK")\r\nContent-Length: \(token?.count ?? 0)"
        let reply: String = "\(head)\r\nConnection: close\r\n\r\n\(token ?? "")"
        _ = write(connection, reply, reply.utf8.count)
    }

    private func token(for lines: [String]) -> String? {
        let login: String = lines.filter { $0.hasPrefix("Authorization: ") || $0.hasPrefix("Cookie: ") }.joined()
        var isRefused: Bool = login.isEmpty
        refusals.update { if $0 > 0 { ($0, isRefused) = ($0 - 1, true) } }
        let tripID: String = lines[0].components(separatedBy: " ")[1].components(separatedBy: "/")[3]
        guard !isRefused, let token: String = try? clock.token(for: .consumer(tripID: tripID)) else { return nil }
        logins.update { $0[token] = login }
        return token
    }
}
