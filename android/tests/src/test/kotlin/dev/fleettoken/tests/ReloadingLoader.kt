package dev.fleettoken.tests

/** Loads the classes in [packages] anew, as [edit] gives them. */
class ReloadingLoader(
    private val packages: List<String>,
    private val edit: (name: String, bytes: ByteArray) -> ByteArray,
) : ClassLoader(ReloadingLoader::class.java.classLoader) {
    @Synchronized
    override fun loadClass(name: String, resolve: Boolean): Class<*> {
        if (packages.none(name::startsWith)) return super.loadClass(name, resolve)
        return findLoadedClass(name) ?: define(name)
    }

    private fun define(name: String): Class<*> {
        val file = parent.getResource("${name.replace('.', '/')}.class") ?: throw ClassNotFoundException(name)
        val bytes = edit(name, file.readBytes())
        return defineClass(name, bytes, 0, bytes.size)
    }
}
