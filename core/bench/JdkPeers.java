import java.util.concurrent.*;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.*;
import java.util.*;

/** The benchmark's workloads on the JDK's classes. One JVM serves one cell, so that its code is compiled for it. */
public class JdkPeers {
  static final long RUN_MILLIS = 100;
  static final int SAMPLE_EVERY = 256;
  static volatile boolean stop;

  static final class Worker {
    int index;
    long operations, scratch = 1, random;
    final List<Long> samples = new ArrayList<>();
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
      if (self.index == 0 && stop && last.get() > self.operations + 2) last.set(self.operations + 2);
      boolean more = self.operations < last.get();
      round.run(self.index, self.operations);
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

  static Workload condition(String cell) {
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
    if (cell.equals("bounded queue")) return new Workload(8, self -> {
      boolean produces = self.index % 2 == 0;
      lock.lock();
      while (other[0] == 0 && value[0] == (produces ? 16 : 0)) (produces ? first : second).await();
      value[0] += produces ? 1 : -1;
      (produces ? second : first).signal();
      boolean closed = stop;
      if (closed) { other[0] = 1; first.signalAll(); second.signalAll(); }
      lock.unlock();
      return !closed;
    });
    return inRounds(65, (index, number) -> {
      lock.lock();
      if (index == 0) {
        while (other[0] < 64) second.await();
        other[0] = 0;
        value[0]++;
        first.signalAll();
      } else {
        if (++other[0] == 64) second.signal();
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
    int[] n = Arrays.copyOf(Arrays.stream(cell.split("\\D+")).filter(s -> !s.isEmpty()).mapToInt(Integer::parseInt).toArray(), 3);
    CyclicBarrier barrier = new CyclicBarrier(Math.max(n[0], 1));
    return switch (group) {
      case "mutex", "long sections", "recursive_mutex" -> locking(n[0], new ReentrantLock(), n[1], n[2]);
      case "fair lock" -> locking(n[0], new ReentrantLock(true), 0, 0);
      case "fair semaphore" -> pool(n[0], new Semaphore(1, true), 0);
      case "shared_mutex" -> reading(n[0], n[1]);
      case "semaphore" -> semaphore(cell);
      case "condition" -> condition(cell);
      case "latch" -> latch(n[0]);
      case "barrier" -> inRounds(n[0], (index, number) -> barrier.await());
      default -> throw new IllegalArgumentException(group);
    };
  }

  static long cpuNanos() {
    return ProcessHandle.current().info().totalCpuDuration().orElseThrow().toNanos();
  }

  static void drive(Worker self, Operation operation) throws Exception {
    for (boolean more = true; more; self.operations++) {
      if (self.operations % SAMPLE_EVERY != 0) {
        more = operation.run(self);
        continue;
      }
      long start = System.nanoTime();
      more = operation.run(self);
      self.samples.add(System.nanoTime() - start);
    }
  }

  static String measure(Workload load) throws Exception {
    stop = false;
    CountDownLatch ready = new CountDownLatch(load.threads + 1);
    Worker[] workers = new Worker[load.threads];
    List<Thread> threads = new ArrayList<>();
    for (int i = 0; i < load.threads; i++) {
      int index = i;
      threads.add(new Thread(() -> {
        Worker self = workers[index] = new Worker();
        self.random = self.index = index;
        try {
          ready.countDown();
          ready.await();
          drive(self, load.operation);
        } catch (Exception e) {
          throw new IllegalStateException(e);
        }
      }));
      threads.get(i).start();
    }
    long cpu = cpuNanos(), start = System.nanoTime();
    ready.countDown();
    Thread.sleep(RUN_MILLIS);
    stop = true;
    for (Thread thread : threads) thread.join();
    double seconds = (System.nanoTime() - start) / 1e9;
    LongSummaryStatistics done = Arrays.stream(workers).mapToLong(w -> w.operations).summaryStatistics();
    long[] samples = Arrays.stream(workers).flatMap(w -> w.samples.stream()).mapToLong(x -> x).sorted().toArray();
    return String.format(Locale.ROOT, "{\"rate\":%f,\"cpu_ns\":%f,\"p999_ns\":%d,\"longest_ns\":%d,\"least_share\":%f}",
        done.getSum() / seconds, (cpuNanos() - cpu) / (double) done.getSum(), samples[samples.length * 999 / 1000],
        samples[samples.length - 1], done.getMin() / done.getAverage());
  }

  /** Usage: JdkPeers GROUP CELL. After a warm-up, measures once for each line of standard input. */
  public static void main(String[] args) throws Exception {
    for (int i = 0; i < 4; i++) measure(named(args[0], args[1]));
    System.out.println("ready");
    for (Scanner in = new Scanner(System.in); in.hasNextLine(); in.nextLine()) {
      System.out.println(measure(named(args[0], args[1])));
    }
  }
}
