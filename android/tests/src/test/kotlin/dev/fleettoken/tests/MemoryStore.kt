package dev.fleettoken.tests

import dev.fleettoken.TokenStore

class MemoryStore : TokenStore {
    @Volatile var record: ByteArray? = null

    override fun load() = record

    override fun save(record: ByteArray) {
        this.record = record
    }

    override fun erase() {
        record = null
    }
}
