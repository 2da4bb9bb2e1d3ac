// Brings objects into the states that printers_test.py expects, and calls stop_here(). Each thread says its name and
// its LWP, so that the test knows them without the printer.
#include <pthread.h>
#include <unistd.h>

#include <aqs/aqs.hpp>
#include <atomic>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <mutex>
#include <thread>

struct turnstile : aqs::synchronizer<turnstile> {
  bool try_acquire(auto& state, int value) {
    return owner.claim_if([&] { return state.compare_and_set(0, value); });
  }

  aqs::exclusive_owner<> owner;
  int turns = 12;
};

struct labelled : aqs::mutex {
  int label = 7;
};

struct account {
  int balance = 42;
  aqs::mutex guard;
};

struct other_platform : aqs::native_platform {};
using own_name = const aqs::fair_mutex;

aqs::mutex free_lock, plain, abandoned, with_cancelled, lagging, cyclic, cut, dangling, guard;
aqs::fair_mutex in_turn;
aqs::recursive_mutex recursive;
aqs::fair_recursive_mutex fair_recursive;
aqs::shared_mutex being_read;
aqs::fair_shared_mutex being_written;
aqs::recursive_shared_mutex both;
aqs::fair_recursive_shared_mutex reread;
aqs::semaphore permits(1);
aqs::fair_semaphore fair_permits(2);
aqs::counting_semaphore<5> counting(3);
aqs::latch closed(2), opened(0);
aqs::once_flag not_run, running, done;
aqs::barrier meeting(5), broken(2);
aqs::barrier* completing = nullptr;
aqs::condition<aqs::mutex> changed(guard);
aqs::condition_variable variable;
aqs::condition_variable_any unused_variable;
std::mutex standard;
turnstile custom;
labelled derived;
account member;
own_name& by_reference = in_turn;
aqs::basic_mutex<other_platform> foreign;
aqs::condition<aqs::basic_mutex<other_platform>> foreign_condition(foreign);
alignas(64) unsigned char garbage[512];

namespace {

using node = aqs::detail::node<aqs::native_platform>;

std::atomic<int> steps{0};

[[noreturn]] void stay() {
  for (;;) ::pause();
}

void step_and_stay() {
  ++steps;
  stay();
}

void introduce(const char* name) {
  ::pthread_setname_np(::pthread_self(), name);
  std::printf("thread %s is %d\n", name, ::gettid());
}

void launch(const char* name, void (*work)()) {
  std::thread([=] {
    introduce(name);
    work();
    stay();
  }).detach();
}

/// Returns once `work` has made `count` rise.
void start(const char* name, void (*work)(), auto count) {
  const auto before = count();
  launch(name, work);
  while (count() == before) std::this_thread::yield();
}

void start(const char* name, void (*work)()) {
  start(name, work, [] { return steps.load(); });
}

void queue_up(const char* name, const auto& object, void (*work)()) {
  start(name, work, [&] { return object.queue_length(); });
}

/// A node with no thread behind it stays as it is left, where a real waiter would mend its links.
node* add_node(aqs::mutex& lock, aqs::detail::mode wants = aqs::detail::mode::exclusive) {
  auto* const made = new node(wants, aqs::detail::node_status::initial);
  aqs::detail::access::waiters_of(lock.native_synchronizer()).line().enqueue(made);
  return made;
}

void set_up_locks() {
  start("holder", [] {
    plain.lock();
    in_turn.lock();
    for (int hold = 0; hold < 3; ++hold) recursive.lock();
    being_read.lock_shared();
    being_written.lock();
    both.lock();
    both.lock();
    both.lock_shared();
    reread.lock_shared();
    reread.lock_shared();
    with_cancelled.lock();
    derived.lock();
    member.guard.lock();
    custom.acquire(-5);
    aqs::call_once(running, step_and_stay);
  });
  fair_recursive.lock();
  being_read.lock_shared();
  queue_up("first", plain, [] { plain.lock(); });
  queue_up("second", plain, [] { plain.lock(); });
  queue_up("third", plain, [] { plain.lock(); });
  queue_up("writer", being_read, [] { being_read.lock(); });
  queue_up("reader", being_read, [] { being_read.lock_shared(); });
  queue_up("turner", custom, [] { custom.acquire(1); });
}

void set_up_counters() {
  queue_up("taker", permits, [] { permits.acquire(2); });
  queue_up("latched", closed, [] { closed.wait(); });
  queue_up("caller", running, [] { aqs::call_once(running, step_and_stay); });
  aqs::call_once(done, [] {});

  static_cast<void>(meeting.arrive());
  start("early", [] { meeting.arrive_and_wait(); }, [] { return meeting.waiting(); });
  start("late", [] { meeting.arrive_and_wait(); }, [] { return meeting.waiting(); });
  broken.arrive_and_wait_for(std::chrono::seconds(0));
  completing = new aqs::barrier(1, step_and_stay);
  start("completer", [] { completing->arrive_and_wait(); });
}

/// A thread that has counted a step under the lock is listed by the time that the lock is free again.
void wait_under(const char* name, auto& lock, void (*wait)()) {
  start(name, wait);
  const std::lock_guard hold(lock);
}

auto& taken(auto& lock) {
  lock.lock();
  ++steps;
  return lock;
}

void wait_for_change() {
  taken(guard);
  changed.wait();
}

void set_up_conditions() {
  wait_under("patient", guard, wait_for_change);
  wait_under("hopeful", guard, wait_for_change);
  wait_under("ours", guard, [] { variable.wait(taken(guard)); });
  wait_under("theirs", standard, [] { variable.wait(taken(standard)); });
}

void set_up_damage() {
  queue_up("survivor", with_cancelled, [] { with_cancelled.lock(); });
  add_node(with_cancelled)->status = aqs::detail::node_status::cancelled;
  add_node(with_cancelled, aqs::detail::mode::shared);

  add_node(lagging)->prev.load()->next = nullptr;
  node* const looped = add_node(cyclic);
  looped->prev = add_node(cyclic);
  add_node(cut)->prev = nullptr;
  add_node(cut);
  add_node(dangling)->prev = reinterpret_cast<node*>(std::uintptr_t{16});
  std::memset(garbage, 0xa5, sizeof garbage);
}

}  // namespace

extern "C" [[gnu::noinline]] void stop_here() { __asm__ volatile("" ::: "memory"); }

[[gnu::noinline]] void with_arguments(aqs::mutex& lock, aqs::barrier& barrier) {
  stop_here();
  __asm__ volatile("" ::"r"(&lock), "r"(&barrier) : "memory");
}

int main() {
  // Small stacks make a small core file.
  pthread_attr_t attributes;
  ::pthread_attr_init(&attributes);
  ::pthread_attr_setstacksize(&attributes, std::size_t{256} * 1024);
  ::pthread_setattr_default_np(&attributes);

  introduce("main");
  set_up_locks();
  set_up_counters();
  set_up_conditions();
  set_up_damage();
  // The main thread's stack is found in another way than the others', so it has to be among the waiters.
  start("stopper", [] {
    ++steps;
    while (meeting.waiting() < 3) std::this_thread::yield();
    // Last, since a later thread would be given this one's stack, and so its identity.
    std::thread([] { abandoned.lock(); }).join();
    std::fflush(stdout);
    with_arguments(plain, meeting);
    std::_Exit(0);
  });
  meeting.arrive_and_wait();
}
