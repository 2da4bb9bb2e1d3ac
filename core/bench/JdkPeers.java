import java.lang.management.ManagementFactory;
import java.util.concurrent.*;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.*;
import java.util.stream.*;
import java.util.*;

/** The benchmark's workloads on the JDK's classes. One JVM serves one cell, so that its code is compiled for it. */
public class JdkPeers {
  static final long RUN_MILLIS = 100;
  static volatile boolean measuring, stop;
  static volatile int batch;

  static final class Worker {
    int index;
    long round, scratch = 1, random, longestBatch;
    volatile long operations;
    final LongStream.Builder samples = LongStream.builder();
    long pad1, pad2, pad3, pad4, pad5, pad6, pad7, pad8, pad9, pad10, pad11, pad12;
  }

  /** Gives false to stop. */
  interface Operation {
    boolean run(Worker self) throws Exception;
  }

  interface Round {
    void run(int index, long number) throws Exception;
  }

  record Workload(int threads, Operation operation) {}

  static long work(int amount, long value) {
    for (int i = 0; i < amount; i++) value = value * 6364136223846793005L + amount;
    return value;
  }

  static Workload locking(int threads, Lock lock, int inside, int outside) {
    long[] data = {0};
    return new Workload(threads, self -> {
      lock.lock();
      data[0] = work(inside, data[0] + 1);
      lock.unlock();
      self.scratch = work(outside, self.scratch);
      return !stop;
    });
  }

  static Workload reading(int threads, int percent) {
    ReadWriteLock lock = new ReentrantReadWriteLock();
    long[] data = {0};
    return new Workload(threads, self -> {
      self.random = work(1, self.random);
      boolean reads = ((self.random >>> 32) * 100) >>> 32 < percent;
      Lock side = reads ? lock.readLock() : lock.writeLock();
      side.lock();
      if (reads) self.scratch += data[0]; else data[0]++;
      side.unlock();
      return !stop;
    });
  }

  static Workload pool(int threads, Semaphore permits, int length) {
    return new Workload(threads, self -> {
      permits.acquireUninterruptibly();
      self.scratch = work(length, self.scratch);
      permits.release();
      self.scratch = work(length, self.scratch);
      return !stop;
    });
  }

  static Workload inRounds(int threads, Round round) {
    AtomicLong last = new AtomicLong(Long.MAX_VALUE);
    return new Workload(threads, self -> {
      if (self.index == 0 && stop && last.get() > self.round + 2) last.set(self.round + 2);
      boolean more = self.round < last.get();
      round.run(self.index, self.round++);
      return more;
    });
  }

  static Workload semaphore(String cell) {
    if (cell.equals("uncontended")) return pool(1, new Semaphore(1), 0);
    if (!cell.equals("ping-pong")) return pool(16, new Semaphore(4), 100);
    Semaphore[] turn = {new Semaphore(1), new Semaphore(0)};
    return inRounds(2, (index, number) -> {
      turn[index].acquire();
      turn[1 - index].release();
    });
  }

  static Workload condition(String cell, int[] n) {
    Lock lock = new ReentrantLock();
    Condition first = lock.newCondition(), second = lock.newCondition();
    long[] value = {0}, other = {0};
    if (cell.equals("ping-pong")) return inRounds(2, (index, number) -> {
      lock.lock();
      while (value[0] != index) first.await();
      value[0] = 1 - index;
      first.signal();
      lock.unlock();
    });
    boolean toAll = cell.endsWith("notify_all");
    if (!cell.startsWith("notify_all")) return new Workload(n[0], self -> {
      boolean produces = self.index % 2 == 0;
      self.scratch = work(n[3], self.scratch);
      lock.lock();
      while (other[0] == 0 && value[0] == (produces ? n[1] : 0)) (produces ? first : second).await();
      value[0] += produces ? 1 : -1;
      if (toAll) (produces ? second : first).signalAll();
      else (produces ? second : first).signal();
      boolean closed = stop;
      if (closed) { other[0] = 1; first.signalAll(); second.signalAll(); }
      lock.unlock();
      return !closed;
    });
    return inRounds(n[0] + 1, (index, number) -> {
      lock.lock();
      if (index == 0) {
        while (other[0] < n[0]) second.await();
        other[0] = 0;
        value[0]++;
        first.signalAll();
      } else {
        if (++other[0] == n[0]) second.signal();
        while (value[0] == number) first.await();
      }
      lock.unlock();
    });
  }

  static Workload latch(int threads) {
    CountDownLatch[] latches = {new CountDownLatch(threads), null, null, null};
    return inRounds(threads, (index, number) -> {
      if (index == 0) latches[(int) (number + 1) & 3] = new CountDownLatch(threads);
      latches[(int) number & 3].countDown();
      latches[(int) number & 3].await();
    });
  }

  static Workload named(String group, String cell) {
    int[] n = Arrays.copyOf(Arrays.stream(cell.split("\\D+")).filter(s -> !s.isEmpty()).mapToInt(Integer::parseInt).toArray(), 4);
    CyclicBarrier barrier = new CyclicBarrier(Math.max(n[0], 1));
    return switch (group) {
      case "mutex", "long sections", "recursive_mutex" -> locking(n[0], new ReentrantLock(), n[1], n[2]);
      case "fair lock" -> locking(n[0], new ReentrantLock(true), 0, 0);
      case "fair semaphore" -> pool(n[0], new Semaphore(1, true), 0);
      case "shared_mutex" -> reading(n[0], n[1]);
      case "semaphore" -> semaphore(cell);
      case "conditions", "bounded queue" -> condition(cell, n);
      case "latch" -> latch(n[0]);
      case "barrier" -> inRounds(n[0], (index, number) -> barrier.await());
      default -> throw new IllegalArgumentException(group);
    };
  }

  static boolean runBatch(Worker self, Operation operation) throws Exception {
    int size = batch, done = 1;
    long start = System.nanoTime();
    boolean more = operation.run(self);
    long first = System.nanoTime() - start;
    for (; more && done < size; done++) more = operation.run(self);
    self.operations += done;
    if (measuring) {
      self.longestBatch = Math.max(self.longestBatch, done == 1 ? first : System.nanoTime() - start);
      self.samples.add(first);
    }
    return more;
  }

  /** What the workers did while the main thread slept. */
  record Interval(LongSummaryStatistics operations, double seconds, long cpuNanos) {
    static Interval of(Worker[] workers, List<Thread> threads, long millis) throws Exception {
      long[] counts = new long[workers.length];
      long cpu = cpuNanos(threads), start = System.nanoTime();
      for (Worker each : workers) counts[each.index] = each.operations;
      Thread.sleep(millis);
      for (Worker each : workers) counts[each.index] = each.operations - counts[each.index];
      double seconds = (System.nanoTime() - start) / 1e9;
      return new Interval(Arrays.stream(counts).summaryStatistics(), seconds, cpuNanos(threads) - cpu);
    }

    static long cpuNanos(List<Thread> threads) {
      return threads.stream().mapToLong(t -> ManagementFactory.getThreadMXBean().getThreadCpuTime(t.getId())).sum();
    }
  }

  static String measure(Workload load) throws Exception {
    stop = measuring = false;
    batch = 16;
    Phaser ready = new Phaser(load.threads + 1);
    Worker[] workers = new Worker[load.threads];
    List<Thread> threads = new ArrayList<>();
    for (int i = 0; i < load.threads; i++) {
      int index = i;
      threads.add(new Thread(() -> {
        Worker self = workers[index] = new Worker();
        self.random = self.index = index;
        ready.arriveAndAwaitAdvance();
        try {
          while (runBatch(self, load.operation)) {}
        } catch (Exception e) {
          throw new IllegalStateException(e);
        }
      }));
      threads.get(i).start();
    }
    ready.arriveAndAwaitAdvance();
    for (int part = 0; part < 4; part++) {
      Interval warmUp = Interval.of(workers, threads, RUN_MILLIS / 4);
      batch = (int) Math.max(1, Math.min(1024, warmUp.operations.getSum() / warmUp.seconds * 20e-6));
    }
    measuring = true;
    Interval measured = Interval.of(workers, threads, RUN_MILLIS);
    stop = true;
    for (Thread thread : threads) thread.join();
    double total = Math.max(measured.operations.getSum(), 1);
    long[] samples = Arrays.stream(workers).flatMapToLong(w -> w.samples.build()).sorted().toArray();
    return String.format(Locale.ROOT, "{\"rate\":%f,\"cpu_ns\":%f,\"p999_ns\":%d,\"longest_ns\":%d,\"least_share\":%f}",
        total / measured.seconds, measured.cpuNanos / total, samples[samples.length * 999 / 1000],
        Arrays.stream(workers).mapToLong(w -> w.longestBatch).max().orElseThrow(),
        measured.operations.getMin() * load.threads / total);
  }

  /** Usage: JdkPeers GROUP CELL. After a warm-up, measures once for each line of standard input. */
  public static void main(String[] args) throws Exception {
    for (int i = 0; i < 3; i++) measure(named(args[0], args[1]));
    System.out.println("ready");
    for (Scanner in = new Scanner(System.in); in.hasNextLine(); in.nextLine()) {
      System.out.println(measure(named(args[0], args[1])));
    }
  }
}
