import Dispatch

/// Runs tasks on a queue of its own, so that an `account` closure that blocks holds none of the few threads that all of
/// the app's tasks share. Before iOS 18 a task cannot be given a queue, and takes one of those threads.
final class ReadingQueue: Sendable {
    private let queue: DispatchQueue = DispatchQueue(label: "dev.fleettoken.account", qos: .userInitiated)

    func start(_ work: @escaping @Sendable () async -> Void) {
        if #available(iOS 18, macOS 15, *) {
            Task.detached(executorPreference: self, priority: .userInitiated) {
                await work()
                // A task does not keep its executor alive.
                withExtendedLifetime(self) {}
            }
        } else {
            Task.detached(priority: .userInitiated, operation: work)
        }
    }
}

@available(iOS 18, macOS 15, *)
extension ReadingQueue: TaskExecutor {
    func enqueue(_ job: consuming ExecutorJob) {
        let job: UnownedJob = UnownedJob(job)
        queue.async { job.runSynchronously(on: self.asUnownedTaskExecutor()) }
    }
}
