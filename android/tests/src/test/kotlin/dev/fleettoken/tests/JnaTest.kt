package dev.fleettoken.tests

import com.sun.jna.Native
import org.junit.Assert.assertEquals
import org.junit.Assert.assertThrows
import org.junit.Assert.assertTrue
import org.junit.Test
import java.lang.reflect.InvocationTargetException

/** An app whose JNA classes and `libjnidispatch` come from different versions. */
class JnaTest {
    /** Loads the library and JNA anew, and makes JNA's classes expect another version of their native half. */
    private fun mixedLoader() = ReloadingLoader(listOf("com.sun.jna.", "dev.fleettoken.")) { name, bytes ->
        val text = bytes.toString(Charsets.ISO_8859_1)
        val changed = text.replace(Native.VERSION_NATIVE, "1" + Native.VERSION_NATIVE.drop(1))
        if (name == Native::class.java.name) changed.toByteArray(Charsets.ISO_8859_1) else bytes
    }

    private fun assertInvalid(loader: ClassLoader) {
        val fetch = loader.loadClass(SmallApp::class.java.name).getMethod("fetch", String::class.java)
        val error = assertThrows(InvocationTargetException::class.java) { fetch(null, Provider.template) }.cause!!
        assertEquals("$error", "Invalid", error.javaClass.simpleName)
        assertTrue("$error", "one version of JNA" in error.message!!)
    }

    @Test
    fun twoVersionsOfJnaAreInvalid() = assertInvalid(mixedLoader())

    @Test
    fun theyAreInvalidTooIfAnotherLibraryMetTheFaultFirst() {
        val loader = mixedLoader()
        assertThrows(Error::class.java) { Class.forName(Native::class.java.name, true, loader) }
        assertInvalid(loader)
    }
}
