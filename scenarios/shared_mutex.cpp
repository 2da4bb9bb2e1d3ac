// Readers and writers in one queue.
#include <array>
#include <string_view>

#include "support.hpp"
#include "witnesses.hpp"

namespace scenarios {
namespace {

template <fairness Fairness>
using shared_mutex = aqs::basic_shared_mutex<platform, Fairness>;
template <fairness Fairness>
using recursive_shared_mutex = aqs::basic_recursive_shared_mutex<platform, Fairness>;

/// Each thread has a letter: R reads, W writes, and r and w do so unless they time out. Thread 0
/// starts out holding the lock.
template <has_queue Lock>
struct with_roles : with_lock<Lock> {
  std::string_view roles;

  explicit with_roles(std::string_view letters) : roles(letters) {
    give_a_head(this->lock);
    acquire(roles.front());
  }

  bool acquire(char role) {
    if (role == 'r') return this->lock.try_lock_shared_for(a_while);
    if (role == 'w') return this->lock.try_lock_for(a_while);
    role == 'R' ? this->lock.lock_shared() : this->lock.lock();
    return true;
  }

  void read_and_unlock() {
    this->section.read();
    this->lock.unlock_shared();
  }

  void play(unsigned index) {
    const char role = roles[index];
    if (index > 0 && !acquire(role)) return;
    role == 'R' || role == 'r' ? read_and_unlock() : this->visit_and_unlock();
  }
};

// Readers and writers arrive in any order while the holder releases.
// A writer is alone, and everyone is served.
template <fairness Fairness>
struct mixed : with_roles<shared_mutex<Fairness>> {
  using with_roles<shared_mutex<Fairness>>::with_roles;

  void thread(unsigned index) { this->play(index); }

  static bool witness(const moment& now) {
    return gives_permit(now.last()) && now.last().thread == now.threads() - 2 && anyone_sleeps(now);
  }
};

// In a line of parked readers and writers, one times out as the holder releases (parking_lot 465).
// The others are served, and the lock stays usable.
template <fairness Fairness>
struct one_gives_up : with_roles<shared_mutex<Fairness>> {
  using with_roles<shared_mutex<Fairness>>::with_roles;

  void thread(unsigned index) {
    index == 0 ? await_parked(static_cast<unsigned>(this->roles.size() - 1)) : take_turn(index);
    this->play(index);
  }

  static bool witness(const moment& now) { return wakes_a_cancelled_waiter(now); }
};

// A reader is queued only because a writer is in front of it, and that writer times out.
// The reader gets in while the first reader still holds the lock.
template <fairness Fairness>
struct writer_leaves : with_roles<shared_mutex<Fairness>> {
  parker first_reader;

  writer_leaves() : with_roles<shared_mutex<Fairness>>("RwR") {}

  void thread(unsigned index) {
    index == 0 ? static_cast<void>(first_reader.park()) : take_turn(index);
    this->play(index);
    if (index == 2) first_reader.unpark();
  }

  static bool witness(const moment& now) { return cancels(now.last()) && now.is_asleep(2); }
};

// A new reader arrives while readers hold the lock and a writer is parked.
// It does not overtake the writer, even on an unfair lock.
template <fairness Fairness>
struct no_writer_starvation : with_roles<shared_mutex<Fairness>> {
  bool written = false;

  no_writer_starvation() : with_roles<shared_mutex<Fairness>>("RWR") {}

  void thread(unsigned index) {
    if (index != 1) await_parked(1);
    if (index > 0) this->acquire(this->roles[index]);
    if (index == 2) AQS_CHECK(written);
    if (index != 1) return this->read_and_unlock();
    written = true;
    this->visit_and_unlock();
  }

  static bool witness(const moment& now) { return now.is_asleep(1) && now.is_asleep(2); }
};

// Two new readers ask at once who is first in line, so that one finds the other's unconfirmed memo.
// Neither overtakes the parked writer.
struct memo_unconfirmed : with_roles<shared_mutex<aqs::unfair>> {
  parker holder;

  memo_unconfirmed() : with_roles("RWR") {}

  void thread(unsigned index) {
    if (index == 1) return play(index);
    await_parked(1);
    AQS_CHECK(!lock.try_lock_shared());
    if (index == 2) return holder.unpark();
    holder.park();
    read_and_unlock();
  }

  static bool witness(const moment& now) {
    return now.last().in("first_is_exclusive") && (now.last().read & aqs::detail::word::memo) != 0;
  }
};

// New readers note that a reader is first in line, just as it gets in or gives up, ahead of a writer.
// From then on no reader overtakes that writer.
struct memo_outdated : with_roles<shared_mutex<aqs::unfair>> {
  using with_roles::with_roles;
  parker holder;

  void thread(unsigned index) {
    if (index == 1) {
      const bool acquired = acquire(roles[index]);
      holder.unpark();
      if (acquired) read_and_unlock();
    } else if (index == 2) {
      take_turn(index);
      play(index);
    } else {
      await_parked(2);
      lock.unlock_and_lock_shared();
      for (int newcomer = 0; newcomer < 2; ++newcomer) {
        if (lock.try_lock_shared()) lock.unlock_shared();
      }
      holder.park();
      AQS_CHECK(!lock.try_lock_shared());
      read_and_unlock();
    }
  }

  static bool witness(const moment& now) {
    return now.last().in("first_is_exclusive") && aqs::detail::word::has_valid_memo(now.last().read);
  }
};

// The writer becomes a reader while others wait, and then stays until a reader that is first in line has got in.
// No writer comes in between, and that reader needs no further release.
template <fairness Fairness>
struct downgrade : with_roles<shared_mutex<Fairness>> {
  using with_roles<shared_mutex<Fairness>>::with_roles;
  parker holder;
  bool downgraded = false;

  void thread(unsigned index) {
    if (index == 0) {
      this->section.write();
      this->lock.unlock_and_lock_shared();
      holder.park();
      downgraded = true;
      return this->read_and_unlock();
    }
    take_turn(index);
    this->acquire(this->roles[index]);
    if (index == 1) holder.unpark();
    if (this->roles[index] == 'R') return this->read_and_unlock();
    AQS_CHECK(downgraded);
    this->visit_and_unlock();
  }

  static bool witness(const moment& now) {
    return takes_flag(now.last()) && now.queues().front().state == 1 && now.is_asleep(now.threads() - 1);
  }
};

// A reader reads again, reads a second lock, and asks to write, while a writer queues (JDK-6207928).
// It re-enters, even on a fair lock, and is refused the write; the writer follows both unlocks.
template <fairness Fairness>
struct reader_reenters : with_roles<recursive_shared_mutex<Fairness>> {
  using with_roles<recursive_shared_mutex<Fairness>>::with_roles;
  recursive_shared_mutex<Fairness> another;

  void thread(unsigned index) {
    if (index == 0) {
      this->lock.lock_shared();
      another.lock_shared();
      AQS_CHECK(this->lock.shared_hold_count() == 2 && another.shared_hold_count() == 1);
      AQS_CHECK(is_refused(std::errc::resource_deadlock_would_occur, [this] { this->lock.lock(); }));
      another.unlock_shared();
      this->lock.unlock_shared();
    }
    take_turn(index);
    this->play(index);
  }

  static bool witness(const moment& now) {
    return now.last().thread == 0 && now.last().what == operation::allocate && now.is_asleep(1);
  }
};

// A reader makes a timed try to write, which only its own hold defeats, while another thread tries to read.
// The try fails without queueing, so the other reader gets in.
template <fairness Fairness>
struct reader_tries_to_write : with_roles<recursive_shared_mutex<Fairness>> {
  reader_tries_to_write() : with_roles<recursive_shared_mutex<Fairness>>("RR") {}

  void thread(unsigned index) {
    AQS_CHECK(index == 0 ? !this->lock.try_lock_for(a_while) : this->lock.try_lock_shared());
    this->read_and_unlock();
  }

  [[nodiscard]] bool witness(const moment& /*now*/) const { return this->section.readers() == 2; }
};

// A writer writes again, and reads, and then lets go of its writes, while others queue.
// It is left as a reader, and everyone is served.
template <fairness Fairness>
struct writer_reenters : with_roles<recursive_shared_mutex<Fairness>> {
  using with_roles<recursive_shared_mutex<Fairness>>::with_roles;

  void thread(unsigned index) {
    take_turn(index);
    if (index > 0) return this->play(index);
    this->lock.lock();
    this->lock.unlock_and_lock_shared();
    AQS_CHECK(this->lock.hold_count() == 1 && this->lock.reader_count() == 1);
    this->visit_and_unlock();
    this->read_and_unlock();
  }

  static bool witness(const moment& now) { return now.last().in("put_flag_back") && anyone_sleeps(now); }
};

// The writer that the last reader lets in frees the lock while unlock_shared is returning.
// Nothing touches the freed memory.
template <fairness Fairness>
struct destroyed_by_woken {
  shared_mutex<Fairness>* lock = new shared_mutex<Fairness>;

  explicit destroyed_by_woken(unsigned readers) {
    for (unsigned reader = 0; reader < readers; ++reader) lock->lock_shared();
  }

  void thread(unsigned index) {
    if (index > 0) return lock->unlock_shared();
    lock->lock();
    lock->unlock();
    delete lock;
  }

  static bool witness(const moment& now) { return destructor_finds_a_pin(now.last()); }
};

using namespace std::string_view_literals;

// A thread unlocks shared, having locked nothing, while a writer comes and goes.
// It is refused, and never counted as a reader.
template <fairness Fairness>
struct unmatched_unlock : with_lock<shared_mutex<Fairness>> {
  void thread(unsigned index) {
    if (index == 0) return this->lock_and_visit();
    AQS_CHECK(is_refused(std::errc::operation_not_permitted, [this] { this->lock.unlock_shared(); }));
    AQS_CHECK(this->lock.reader_count() == 0);
  }

  static bool witness(const moment& now) {
    return now.last().thread == 1 && now.last().in("write") && now.queues().front().state < 0;
  }
};

[[maybe_unused]] const std::array registered{
    add_both<unmatched_unlock, 2>("shared_mutex/unmatched_unlock"),
    add_both<mixed, 2>("shared_mutex/reader_after_writer", {}, "WR"sv),
    add_both<mixed, 2>("shared_mutex/writer_after_reader", {}, "RW"sv),
    add_both<mixed, 3>("shared_mutex/two_readers", {}, "WRR"sv),
    add_both<mixed, 3>("shared_mutex/reader_and_writer", {}, "WRW"sv),
    add_both<one_gives_up, 2>("shared_mutex/only_writer_gives_up", {}, "Rw"sv),
    add_both<one_gives_up, 2>("shared_mutex/only_reader_gives_up", {}, "Wr"sv),
    add_both<one_gives_up, 3>("shared_mutex/first_writer_gives_up", {}, "RwR"sv),
    add_both<one_gives_up, 3>("shared_mutex/first_reader_gives_up", {}, "WrW"sv),
    add_both<one_gives_up, 3>("shared_mutex/last_writer_gives_up", {}, "WRw"sv),
    add_both<one_gives_up, 3>("shared_mutex/last_reader_gives_up", {}, "WRr"sv),
    add<one_gives_up<aqs::fair>, 4>("shared_mutex/middle_writer_gives_up_fair", {}, "WRwR"sv),
    add<one_gives_up<aqs::fair>, 4>("shared_mutex/middle_reader_gives_up_fair", {}, "WRrW"sv),
    add_both<writer_leaves, 3>("shared_mutex/writer_leaves"),
    add_both<no_writer_starvation, 3>("shared_mutex/no_writer_starvation"),
    add<memo_unconfirmed, 3>("shared_mutex/memo_unconfirmed_unfair"),
    add<memo_outdated, 3>("shared_mutex/memo_outdated_by_acquire_unfair", {}, "WRW"sv),
    add<memo_outdated, 3>("shared_mutex/memo_outdated_by_timeout_unfair", {}, "WrW"sv),
    add_both<downgrade, 2>("shared_mutex/downgrade", {}, "WR"sv),
    add_both<downgrade, 3>("shared_mutex/downgrade", {}, "WRW"sv),
    add_both<reader_reenters, 2>("shared_mutex/reader_reenters", {}, "RW"sv),
    add_both<reader_reenters, 3>("shared_mutex/reader_reenters", {}, "RWR"sv),
    add_both<reader_tries_to_write, 2>("shared_mutex/reader_tries_to_write"),
    add_both<writer_reenters, 2>("shared_mutex/writer_reenters", {}, "WR"sv),
    add_both<writer_reenters, 3>("shared_mutex/writer_reenters", {}, "WRW"sv),
    add_both<destroyed_by_woken, 2>("shared_mutex/destroyed_by_woken", {}, 1U),
    add_both<destroyed_by_woken, 3>("shared_mutex/destroyed_by_woken", {}, 2U),
};

}  // namespace
}  // namespace scenarios
