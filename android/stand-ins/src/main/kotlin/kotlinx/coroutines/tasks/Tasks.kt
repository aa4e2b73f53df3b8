package kotlinx.coroutines.tasks

import com.google.android.gms.tasks.Task

/** Stands in for the function in kotlinx-coroutines-play-services, which also throws the task's own exception. */
public suspend fun <T> Task<T>.await(): T = exception?.let { throw it } ?: result
