package androidx.browser.customtabs;

import android.content.ServiceConnection;

/** Stands in for AndroidX's class, without which a JVM will not load AppAuth. The tests open no browser. */
public abstract class CustomTabsServiceConnection implements ServiceConnection {}
