// What each operation does to the machine, and in how many ways it can go.
#include <string>

#include "fiber.hpp"
#include "machine.hpp"

namespace aqs::check::detail {
namespace {

constexpr unsigned max_choices = 1024;

std::memory_order order_of(const request& asked) noexcept { return static_cast<std::memory_order>(asked.code.order); }
std::memory_order failure_order_of(const request& asked) noexcept {
  return static_cast<std::memory_order>(asked.code.failure_order);
}
std::int64_t deadline_of(const request& asked) noexcept { return static_cast<std::int64_t>(asked.second); }

bool has_release(std::memory_order order) noexcept {
  return order == std::memory_order_release || order == std::memory_order_acq_rel;
}

bool order_is_valid(const request& asked) noexcept {
  const std::memory_order order = order_of(asked);
  switch (asked.code.what) {
    case operation::load: return !has_release(order);
    case operation::store:
      return order == std::memory_order_relaxed || order == std::memory_order_release ||
             order == std::memory_order_seq_cst;
    case operation::compare_exchange:
    case operation::compare_exchange_weak: return !has_release(failure_order_of(asked));
    default: return true;
  }
}

std::uint64_t modified(const request& asked, std::uint64_t old) noexcept {
  const std::uint64_t mask = ~std::uint64_t{0} >> (64U - (8U * asked.code.size));
  switch (asked.code.what) {
    case operation::fetch_add: return (old + asked.first) & mask;
    case operation::fetch_sub: return (old - asked.first) & mask;
    case operation::fetch_and: return old & asked.first;
    case operation::fetch_or: return old | asked.first;
    case operation::fetch_xor: return old ^ asked.first;
    default: return asked.first;
  }
}

}  // namespace

ways machine::ways_of(unsigned thread) {
  const thread_state& self = threads_[thread];
  const request& asked = self.pending;
  const auto target = [&] { return memory_.find(address_of(asked.address)); };
  ways open;
  switch (asked.code.what) {
    case operation::load:
    case operation::update:
      if (const location* const found = target())
        open.stale = static_cast<unsigned>(memory_.oldest_readable(thread, *found, failure_order_of(asked)));
      break;
    case operation::compare_exchange:
    case operation::compare_exchange_weak:
      if (const location* const found = target()) {
        // A compare-and-swap that fails is a load, and may be as stale as one.
        for (std::size_t age = memory_.oldest_readable(thread, *found, failure_order_of(asked)); age > 0; --age) {
          if (found->at_age(age).value != asked.second) ++open.stale;
        }
        if (asked.code.what == operation::compare_exchange_weak && found->at_age(0).value == asked.second)
          open.spurious = 1;
      }
      break;
    case operation::futex_wait:
      if (const location* const found = target(); found != nullptr && found->at_age(0).value == asked.first)
        open.spurious = 1;
      break;
    case operation::deadline: open.ordinary = deadline_of(asked) <= self.time_passed ? 1 : 2; break;
    case operation::choose:
      open.ordinary = asked.first >= 1 && asked.first <= max_choices ? static_cast<unsigned>(asked.first) : 1;
      break;
    case operation::allocate: open.ordinary = heap_.can_reuse(thread, asked.first, asked.second) ? 2 : 1; break;
    default: break;
  }
  return open;
}

void machine::carry_out(unsigned thread, unsigned way) {
  thread_state& self = threads_[thread];
  const request asked = self.pending;
  last_ = next(thread);
  answer_ = {};
  switch (asked.code.what) {
    case operation::start:
    case operation::finish: break;
    case operation::yield: memory_.on_yield(thread); break;
    case operation::preempt: answer_.succeeded = 1; break;
    case operation::await_parked:
      if (asked.first >= threads() || asked.first == thread)
        fail(verdict::error, "await_parked() needs the index of another thread");
      break;
    case operation::fork: fork(asked); break;
    case operation::note: break;
    case operation::judge:
      if (const std::optional<objection> found = judged_by()->judge(false))
        fail(verdict::assertion, found->message, false);
      break;
    case operation::fence: memory_.fence(thread, order_of(asked)); break;
    case operation::futex_wait: futex_wait(asked, way); break;
    case operation::futex_wake: futex_wake(asked); break;
    case operation::deadline:
      if (way == 1) self.time_passed = deadline_of(asked);
      last_.succeeded = deadline_of(asked) <= self.time_passed;
      answer_.succeeded = last_.succeeded ? 1 : 0;
      break;
    case operation::restart_clock: self.time_passed = 0; break;
    case operation::choose:
      if (asked.first == 0 || asked.first > max_choices) fail(verdict::error, "choose() needs a count from 1 to 1024");
      answer_.value = last_.read = way;
      break;
    case operation::allocate: allocate(asked, way); break;
    case operation::deallocate: deallocate(asked); break;
    case operation::create_atomic:
    case operation::create_var: create(asked); break;
    case operation::destroy:
    case operation::read:
    case operation::write: access_plain(asked); break;
    case operation::update:
      if (const location* const target = locate(asked)) answer_.value = target->at_age(update_age_ = way).value;
      return;
    case operation::commit: commit(asked); break;
    case operation::fail: fail(verdict::assertion, static_cast<const char*>(asked.address)); break;
    default: access_atomic(asked, way); break;
  }
  if (!failure_) report(asked);
}

void machine::access_atomic(const request& asked, unsigned way) {
  const location* const target = locate(asked);
  if (target == nullptr) return;
  if (!order_is_valid(asked)) return fail(verdict::error, "this memory order is not allowed on this operation");
  const operation what = asked.code.what;
  if (what == operation::compare_exchange || what == operation::compare_exchange_weak)
    return compare_exchange(asked, *target, way);
  answer_.value = last_.read = target->at_age(way).value;
  if (what == operation::load) {
    last_.stale = way > 0;
    return require_ordered(memory_.load(current_, *target, order_of(asked), way), *target);
  }
  last_.written = modified(asked, last_.read);
  require_ordered(memory_.store(current_, *target, order_of(asked), last_.written, what != operation::store), *target);
}

void machine::compare_exchange(const request& asked, const location& target, unsigned way) {
  last_.spurious = way > 0 && way > ways_of(current_).stale;
  last_.stale = way > 0 && !last_.spurious;
  std::size_t age = 0;
  for (unsigned passed = 0; last_.stale && passed < way;) {
    if (target.at_age(++age).value != asked.second) ++passed;
  }
  answer_.value = last_.read = target.at_age(age).value;
  last_.succeeded = way == 0 && last_.read == asked.second;
  answer_.succeeded = last_.succeeded ? 1 : 0;
  require_ordered(last_.succeeded ? memory_.store(current_, target, order_of(asked), asked.first, true)
                                  : memory_.load(current_, target, failure_order_of(asked), age),
                  target);
}

void machine::commit(const request& asked) {
  const location& target = *locate(asked);
  const bool wants_to_write = asked.second != 0;
  const std::size_t age = wants_to_write ? 0 : update_age_;
  last_.what = operation::update;
  last_.read = target.at_age(age).value;
  last_.stale = age > 0;
  last_.succeeded = wants_to_write && update_age_ == 0;
  answer_.succeeded = last_.succeeded || !wants_to_write ? 1 : 0;
  require_ordered(last_.succeeded ? memory_.store(current_, target, order_of(asked), asked.first, true)
                                  : memory_.load(current_, target, failure_order_of(asked), age),
                  target);
}

// Returning early or timing out some time after going to sleep is the same, to every thread, as
// being slow to make the call and then returning at once. So both are ways of the call itself,
// and only a wait with no deadline ever sleeps.
void machine::futex_wait(const request& asked, unsigned way) {
  thread_state& self = threads_[current_];
  const location* const target = locate(asked);
  if (target == nullptr) return;
  require_ordered(memory_.read(current_, *target), *target);
  last_.read = target->at_age(0).value;
  last_.spurious = way == 1;
  answer_.succeeded = 1;
  if (last_.spurious || last_.read != asked.first) return;
  last_.succeeded = true;
  if (deadline_of(asked) == aqs::detail::instant::never) {
    self.state = activity::asleep;
    release_staged(current_);
  } else {
    self.time_passed = deadline_of(asked);
    answer_.succeeded = 0;
  }
}

void machine::futex_wake(const request& asked) {
  for (unsigned thread = 0; thread < threads(); ++thread) {
    if (!is_asleep(thread) || threads_[thread].pending.address != asked.address) continue;
    // All that is left of its wait is to return.
    threads_[thread].state = activity::ready;
    threads_[thread].pending = {.code = {.what = operation::preempt}};
    last_.succeeded = true;
    last_.read = thread;
    return;
  }
}

// The child's memory is a snapshot, so nothing in it is stale. Its new threads may get the stacks of
// the lost ones, so whatever was there is gone.
void machine::fork(const request& asked) {
  const auto is_lost = [&asked](unsigned thread) { return (asked.first >> thread & 1U) != 0; };
  if (shared_.stage != phase::running || asked.first >> threads() != 0 || is_lost(current_))
    return fail(verdict::error, "fork_without() needs the indexes of other threads, and a call from thread()");
  ++shared_.process;
  unsigned survivors = 0;
  for (unsigned thread = 0; thread < threads(); ++thread) {
    if (!has_finished(thread) && !is_lost(thread)) survivors |= 1U << thread;
  }
  memory_.synchronize(survivors);
  for (unsigned thread = 0; thread < threads(); ++thread) {
    if (has_finished(thread) || !is_lost(thread)) continue;
    for (const auto& each : memory_.locations()) {
      if (each->alive && fiber::at(thread).holds(each->address)) static_cast<void>(memory_.destroy(current_, *each));
    }
    // Its one remaining step tells Relacy's schedulers that it has ended.
    fiber::at(thread).clear();
    threads_[thread] = {.state = activity::ready, .pending = {.code = {.what = operation::finish}}};
  }
}

void machine::allocate(const request& asked, unsigned way) {
  const void* const block = way == 1 ? heap_.reuse(current_) : heap_.allocate(current_, asked.first, asked.second);
  if (block == nullptr) return fail(verdict::error, "a thread has more than 1 MiB allocated");
  answer_.value = last_.read = address_of(block);
  last_.succeeded = way == 1;
}

void machine::deallocate(const request& asked) {
  const std::uintptr_t address = address_of(asked.address);
  if (!heap::contains(address)) {
    return fail(verdict::error,
                "the scenario frees memory that it did not allocate; it must not change a global container or string");
  }
  // An atomic or variable whose destructor was never run goes with its memory.
  const std::optional<heap::block> block = heap_.find(address);
  for (const auto& each : memory_.locations()) {
    if (block && each->alive && each->address - address < block->size)
      require_ordered(memory_.destroy(current_, *each), *each);
  }
  if (!heap_.release(current_, address, options_.reuse_addresses && shared_.stage == phase::running))
    fail(verdict::use_after_free, "memory was freed twice");
}

void machine::create(const request& asked) {
  const std::uintptr_t address = address_of(asked.address);
  std::uint64_t kind = 0;
  if (const std::optional<heap::block> block = heap_.find(address)) {
    kind = std::uint64_t{block->size} << 32U | (address - heap::start_of(*block));
  } else if (heap::contains(address)) {
    return fail(verdict::use_after_free, "an object was constructed in freed memory");
  } else if (!fiber::at(current_).holds(address)) {
    return fail(verdict::error, "a model type is static or thread_local; make it a member of the scenario");
  }
  memory_.create(current_, address, kind, asked.code, asked.first);
}

void machine::access_plain(const request& asked) {
  const location* const target = locate(asked);
  if (target == nullptr) return;
  if (asked.code.what == operation::read) {
    last_.read = asked.first;
    require_ordered(memory_.read(current_, *target), *target);
  } else {
    require_ordered(
        asked.code.what == operation::write ? memory_.write(current_, *target) : memory_.destroy(current_, *target),
        *target);
  }
}

const location* machine::locate(const request& asked) {
  const location* const target = memory_.find(address_of(asked.address));
  if (target == nullptr)
    fail(verdict::use_after_free, "access to an object that has been destroyed, or through a bad pointer");
  return target;
}

void machine::require_ordered(bool ordered, const location& target) {
  if (ordered) return;
  if (last_.what == operation::destroy || last_.what == operation::deallocate) {
    fail(verdict::use_after_free,
         "an object is destroyed, and nothing orders that after another thread's last use of it");
  } else if (target.is_atomic()) {
    fail(verdict::data_race, "an atomic is used, and nothing orders that after its construction");
  } else {
    fail(verdict::data_race, "a variable is accessed, and nothing orders that after another thread's access");
  }
}

void machine::apply_override(request& asked) const noexcept {
  const order_override& change = *options_.weaken;
  const operation what = asked.code.what;
  if (asked.code.line != change.line || !is_ordered(what) || !std::string_view(asked.file).ends_with(change.file))
    return;
  const auto without = [&](std::memory_order half, std::memory_order other_half) {
    if (change.order == half) return std::memory_order_relaxed;
    return change.order == std::memory_order_acq_rel ? other_half : change.order;
  };
  const std::memory_order as_load = without(std::memory_order_release, std::memory_order_acquire);
  const std::memory_order as_store = without(std::memory_order_acquire, std::memory_order_release);
  std::memory_order order = change.order;
  if (what == operation::load) order = as_load;
  if (what == operation::store) order = as_store;
  asked.code.order = static_cast<std::uint8_t>(order);
  asked.code.failure_order = static_cast<std::uint8_t>(as_load);
}

}  // namespace aqs::check::detail
