import dev.fleettoken.TokenScope
import dev.fleettoken.testing.TestClock
import kotlinx.coroutines.runBlocking
import org.junit.Assert.assertTrue
import org.junit.Test

class AppTest {
    @Test
    fun fetchesATokenWithNoAndroidOnTheClassPath() = runBlocking {
        TestClock().builder(System.getenv("TOKEN_URL")).headers { mapOf("X-App" to "test") }.build().use { broker ->
            broker.signIn("user-42")
            assertTrue(broker.token(TokenScope.driver("van")).bearer.startsWith("Bearer eyJ"))
        }
    }
}
