#if canImport(os)
    import os
#else
    import Foundation
#endif

/// The system's log. Where there is none, warnings go to standard error.
enum PlatformLog {
    typealias Writer = @Sendable (_ isWarning: Bool, _ line: String) -> Void

    #if canImport(os)
        private static let logger = Logger(subsystem: "dev.fleettoken", category: "FleetToken")

        /// Lines are public, since the core puts no secret in them. Only debug lines name a vehicle or a trip, and
        /// the system keeps none of those unless a developer asks it to.
        static let write: Writer = { isWarning, line in
            if isWarning {
                logger.warning("\(line, privacy: .public)")
            } else {
                logger.debug("\(line, privacy: .public)")
            }
        }
    #else
        static let write: Writer = { isWarning, line in
            if isWarning { try? FileHandle.standardError.write(contentsOf: Data("FleetToken: \(line)\n".utf8)) }
        }
    #endif
}
