package androidx.collection;

import java.util.HashMap;

/** Stands in for AndroidX's map, in which AppAuth keeps its table of errors. */
public final class ArrayMap<K, V> extends HashMap<K, V> {
  private static final long serialVersionUID = 1;

  public ArrayMap(int capacity) {
    super(capacity);
  }
}
