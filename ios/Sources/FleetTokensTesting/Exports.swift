// A test that imports FleetTokensTesting gets the fakes too.
@_exported import FleetTokensFakes
