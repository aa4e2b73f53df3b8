// An app that imports FleetTokens gets the values and the protocol too.
@_exported import FleetTokensInterface
