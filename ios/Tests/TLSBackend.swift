import Foundation
import XCTest

/// Runs `tls-backend.py` until the tests' process ends.
struct TLSBackend {
    let url: String
    /// The certificate in DER form, for a pin.
    let certificate: Data
    /// Each script ends when its pipe closes.
    private static let lifelines = Box<[Pipe]>([])

    init(token: String) throws {
        let script = URL(fileURLWithPath: #filePath).deletingLastPathComponent().path + "/tls-backend.py"
        let (process, output, lifeline) = (Process(), Pipe(), Pipe())
        Self.lifelines.value.append(lifeline)
        process.executableURL = URL(fileURLWithPath: "/usr/bin/env")
        process.arguments = ["python3", script, token]
        process.standardInput = lifeline
        process.standardOutput = output
        try process.run()
        let firstLine = String(decoding: output.fileHandleForReading.availableData, as: UTF8.self)
        let words = firstLine.trimmingCharacters(in: .newlines).components(separatedBy: " ")
        url = words[0]
        certificate = try XCTUnwrap(words.dropFirst().first.flatMap { Data(base64Encoded: $0) }, "the script failed")
    }
}
