// Makes as much of an Android SDK as the Android plugin needs, for a machine that has none. The plugin fetches aapt2
// and R8 as libraries, so that is little more than android.jar. This one has Android's hidden APIs and the JDK's
// `java.*`, so compiling against it says nothing about API levels.

import java.net.URI
import java.nio.file.FileSystems
import java.nio.file.Files
import java.util.zip.Deflater
import java.util.zip.ZipEntry
import java.util.zip.ZipFile
import java.util.zip.ZipOutputStream

val androidAll by configurations.creating
dependencies { androidAll(libs.android.all) }

val apiLevel = libs.versions.compileSdk.get()
val buildToolsVersion = "35.0.0"

fun writeJar(jar: File, entries: Map<String, ByteArray>) = ZipOutputStream(jar.outputStream().buffered()).use { zip ->
    zip.setLevel(Deflater.NO_COMPRESSION)
    for ((name, bytes) in entries) {
        zip.putNextEntry(ZipEntry(name))
        zip.write(bytes)
    }
}

fun javaClasses(): Map<String, ByteArray> = listOf("java.base", "java.logging").flatMap { name ->
    val module = FileSystems.getFileSystem(URI("jrt:/")).getPath("modules", name)
    Files.walk(module).toList()
        .filter { "$it".endsWith(".class") && !it.endsWith("module-info.class") }
        .map { "${module.relativize(it)}" to Files.readAllBytes(it) }
}.toMap()

fun writePlatform(folder: File) = ZipFile(androidAll.singleFile).use { source ->
    val wanted = Regex("""(android|com/android/internal|dalvik|javax|libcore|org/(json|w3c|xml\w*))/.*\.class""")
    fun read(name: String) = source.getInputStream(source.getEntry(name)).readBytes()
    val names = source.entries().toList().map { it.name }.filter(wanted::matches)
    val android = (names + "AndroidManifest.xml" + "resources.arsc").associateWith(::read)
    val java = javaClasses()

    folder.mkdirs()
    writeJar(folder.resolve("android.jar"), android + java)
    writeJar(folder.resolve("core-for-system-modules.jar"), java)
    folder.resolve("build.prop").writeBytes(read("build.prop"))
    folder.resolve("framework.aidl").writeText("")
    folder.resolve("source.properties").writeText(
        "Pkg.Revision=2\nAndroidVersion.ApiLevel=$apiLevel\nAndroidVersion.IsBaseSdk=true\n" +
            "Platform.Version=15\nLayoutlib.Api=15\nLayoutlib.Revision=1\n",
    )
}

// The plugin makes sure that each of these exists, and uses none.
fun writeBuildTools(folder: File) {
    listOf("lib", "lld-bin", "renderscript/include", "renderscript/clang-include").forEach {
        folder.resolve(it).mkdirs()
    }
    val linkers = listOf("aarch64", "i686", "mipsel", "x86_64").map { "$it-linux-android-ld" }
    val others = "aapt aapt2 aidl arm-linux-androideabi-ld bcc_compat dexdump lld lld-bin/lld llvm-rs-cc " +
        "split-select zipalign"
    (linkers + others.split(' ')).forEach { folder.resolve(it).writeText("") }
    writeJar(folder.resolve("core-lambda-stubs.jar"), emptyMap())
    folder.resolve("source.properties").writeText("Pkg.Revision=$buildToolsVersion\n")
}

tasks.register("makeSdk") {
    val sdk = file(project.property("into")!!)
    doLast {
        writePlatform(sdk.resolve("platforms/android-$apiLevel"))
        writeBuildTools(sdk.resolve("build-tools/$buildToolsVersion"))
        sdk.resolve("ready").writeText("This is a stand-in, not the Android SDK.\n")
    }
}
