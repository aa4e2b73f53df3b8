import Dispatch

/// Runs tasks on a queue of its own, so that an `account` closure that blocks holds none of the few threads that all of
/// the app's tasks share. Before iOS 18 a task cannot be given a queue, and takes one of those threads.
struct ReadingQueue: Sendable {
    private let queue: DispatchQueue = DispatchQueue(label: "dev.fleettoken.account", qos: .userInitiated)

    func start(_ work: @escaping @Sendable () async -> Void) {
        if #available(iOS 18, macOS 15, *) {
            let executor: QueueExecutor = QueueExecutor(queue)
            Task.detached(executorPreference: executor, priority: .userInitiated) {
                await work()
                // A task need not keep its executor alive.
                withExtendedLifetime(executor) {}
            }
        } else {
            Task.detached(priority: .userInitiated, operation: work)
        }
    }
}

@available(iOS 18, macOS 15, *)
private final class QueueExecutor: TaskExecutor {
    private let queue: DispatchQueue

    init(_ queue: DispatchQueue) {
        self.queue = queue
    }

    func enqueue(_ job: consuming ExecutorJob) {
        let job: UnownedJob = UnownedJob(job)
        queue.async { job.runSynchronously(on: self.asUnownedTaskExecutor()) }
    }
}
