#include "operations.hpp"

#include <malloc.h>

#include <algorithm>
#include <bit>
#include <span>
#include <string_view>

#include "fiber.hpp"
#include "ordinary_runtime.hpp"
#include "referee.hpp"

namespace aqs::check::detail {
namespace {

constexpr unsigned max_choices = 1024;

std::memory_order order_of(const request& asked) noexcept { return static_cast<std::memory_order>(asked.code.order); }
std::memory_order failure_order_of(const request& asked) noexcept {
  return static_cast<std::memory_order>(asked.code.failure_order);
}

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

bool is_informed(const request& asked) noexcept {
  return asked.code.role != stop_books && asked.code.role != stop_extras;
}

std::uint64_t modified(const request& asked, std::uint64_t old) noexcept {
  const std::uint64_t mask = ~std::uint64_t{0} >> (64U - (8U * std::min<unsigned>(asked.code.size, 8)));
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

operations::operations(scene& acted_on, shadow& bytes) : scene_(acted_on) {
  if (!scene_.is_instrumented()) return;
  data_.emplace(scene_, bytes);
  primitives_.emplace(scene_, bytes, *data_);
}

const object* operations::atomic_named_by(const request& asked) const {
  const object* const found = scene_.memory->find(address_of(asked.address));
  return found != nullptr && found->is_atomic() ? found : nullptr;
}

ways operations::ways_of(unsigned thread) {
  const request asked = scene_.threads.pending(thread);
  ways open;
  if (uses_an_atomic(asked.code.what)) {
    const bool is_in_place = asked.code.role == in_place;
    const object* const found = is_in_place ? data_->find(asked) : atomic_named_by(asked);
    placings_.clear();
    // One that is new has one store.
    if (found == nullptr && is_in_place && asked.code.what == operation::compare_exchange_weak)
      open.spurious = data_->value_at(asked.address, asked.code.size) == asked.second ? 1 : 0;
    if (found == nullptr) return open;
    scene_.memory->list_placings(thread, *found, asked.code, asked.second, placings_);
    if (primitives_ && primitives_->has_memory_settled()) return open;
    for (const placing& each : std::span(placings_).subspan(1))
      ++(each.writes ? open.late : (each.is_spurious ? open.spurious : open.stale));
  }
  switch (asked.code.what) {
    case operation::futex_wait:
      if (const object* const found = atomic_named_by(asked); found != nullptr && found->newest == asked.first)
        open.spurious = 1;
      break;
    case operation::notify:
      if (asked.first == 0) open.ordinary = std::max(static_cast<unsigned>(std::popcount(wakeable_by(thread))), 1U);
      break;
    case operation::deadline: open.ordinary = waits_.may_pass_now(thread, asked) ? 2 : 1; break;
    case operation::choose:
      if (act_of(asked.code.role) == act::wake_for_no_reason) return {.spurious = 1};
      open.ordinary = asked.first >= 1 && asked.first <= max_choices ? static_cast<unsigned>(asked.first) : 1;
      break;
    case operation::allocate:
      open.ordinary += static_cast<unsigned>(scene_.blocks.reusable(*block_wanted_by(thread, asked)).size());
      break;
    default: break;
  }
  return open;
}

unsigned operations::wakeable_by(unsigned notifier) const {
  const object* const found = atomic_named_by(scene_.threads.pending(notifier));
  return found != nullptr ? waits_.wakeable_by(notifier, *found) : 0;
}

answer operations::carry_out(const request& asked, unsigned way) {
  const unsigned thread = scene_.current;
  const operation what = asked.code.what;
  scene_.last = step_for(thread, asked);
  scene_.last_age = 0;
  if (what == operation::yield || what == operation::futex_wait) ++activity_.pauses;
  if (what == operation::write || act_of(asked.code.role) == act::breathe) ++activity_.changes;
  switch (what) {
    case operation::start:
    case operation::finish:
    case operation::note: break;
    case operation::yield: scene_.memory->on_yield(thread); break;
    case operation::preempt: return {.succeeded = asked.first == 0 ? 1U : 0U};
    case operation::await_parked:
      if (asked.first >= scene_.threads.size() || asked.first == thread)
        scene_.fail(verdict::error, "await_parked() needs the index of another thread");
      break;
    case operation::fork: fork(asked); break;
    case operation::judge:
      if (const std::optional<objection> found = scene_.subject.judged_by->judge(false))
        scene_.fail(verdict::assertion, found->message, false);
      break;
    case operation::fence: scene_.memory->fence(thread, order_of(asked)); break;
    case operation::futex_wait: return waits_.futex_wait(asked, way);
    case operation::futex_wake: waits_.futex_wake(asked); break;
    case operation::wait: waits_.wait(asked); break;
    case operation::notify: waits_.notify(asked, way); break;
    case operation::deadline: return waits_.check_deadline(asked, way);
    case operation::restart_clock:
      scene_.threads.own_record(thread).time_passed = scene_.threads.own_record(thread).time_awaited = 0;
      break;
    case operation::choose: return choose(asked, way);
    case operation::allocate: return allocate(asked, way);
    case operation::deallocate: deallocate(asked); break;
    case operation::await:
    case operation::acquire:
    case operation::release:
    case operation::glance:
    case operation::spawn:
    case operation::reap:
    case operation::read_clock: return primitives_->carry_out(asked);
    case operation::create_atomic:
    case operation::create_var: storage_.create(asked); break;
    case operation::destroy:
    case operation::forget:
    case operation::adopt:
    case operation::read:
    case operation::write: storage_.access_plain(asked); break;
    case operation::commit: return commit(asked);
    case operation::fail:
      scene_.fail(asked.first == 0 ? verdict::assertion : verdict::error, static_cast<const char*>(asked.address));
      break;
    default: return asked.code.role == in_place ? access_in_place(asked, way) : access_atomic(asked, way);
  }
  return {};
}

answer operations::access_atomic(const request& asked, unsigned way) {
  const object* const target = storage_.locate(asked);
  if (target == nullptr) return {};
  if (!order_is_valid(asked)) {
    scene_.fail(verdict::error, "this memory order is not allowed on this operation");
    return {};
  }
  scene_.memory->list_placings(scene_.current, *target, asked.code, asked.second, placings_);
  if (asked.code.what != operation::update) return apply(asked, *target, placings_[way]);
  update_ = placings_[way];
  return {.value = update_.value};
}

answer operations::access_in_place(const request& asked, unsigned way) {
  const object* const target =
      data_->prepare(asked, only_reads(asked.code.what) ? use::atomic_read : use::atomic_write);
  if (target == nullptr) return {};
  const answer given = access_atomic(asked, way);
  if (!scene_.failed) data_->complete(*target, placings_[way].writes ? use::atomic_write : use::atomic_read);
  return given;
}

// The object may be built by code that is not instrumented.
answer operations::allocate(const request& asked, unsigned way) {
  const answer block = storage_.allocate(asked, way);
  if (!data_ || scene_.failed || act_of(asked.code.role) == act::keep_books) return block;
  scene_.memory->begin_accesses();
  data_->access({block.value, asked.first}, use::write);
  return block;
}

void operations::deallocate(const request& asked) {
  if (!data_) return storage_.deallocate(asked);
  const std::uintptr_t address = address_of(asked.address);
  if (heap::contains(address)) {
    const std::optional<heap::block> block = scene_.blocks.find(address);
    if (!block || data_->end_block({heap::start_of(*block), block->size})) storage_.deallocate(asked);
  } else if (module_at(address) != nullptr || fiber::holding(address, max_threads) || !is_readable({address - 1, 2})) {
    scene_.fail(verdict::use_after_free, "memory is freed that was never allocated");
  } else if (const extent block{address, ::malloc_usable_size(pointer_to(address))};
             scene_.outside.is_released(address)) {
    scene_.fail(verdict::use_after_free, "memory was freed twice");
  } else if (data_->end_block(block)) {
    scene_.outside.release(block);
  }
}

answer operations::commit(const request& asked) {
  const object& target = *storage_.locate(asked);
  const bool wants_to_write = asked.second != 0;
  const bool is_refused = wants_to_write && update_.age > 0 &&
                          !scene_.memory->has_room(target, {scene_.current, order_of(asked), update_.age});
  scene_.last.what = operation::update;
  update_.writes = wants_to_write;
  const answer given = apply(asked, target, is_refused ? placing{.value = target.newest} : update_);
  return {given.value, is_refused ? 0U : 1U};
}

answer operations::apply(const request& asked, const object& target, placing chosen) {
  const operation what = asked.code.what;
  step& last = scene_.last;
  last.read = chosen.value;
  last.stale = chosen.age > 0;
  last.spurious = chosen.is_spurious;
  // It begins another turn of a loop, and there may be no end of those.
  if (chosen.is_spurious && scene_.is_instrumented()) scene_.memory->on_yield(scene_.current);
  last.succeeded = what >= operation::update && chosen.writes;
  scene_.last_age = chosen.age;
  has_gone_stale_ |= last.stale;
  if (data_) data_->note_stored(last.read, asked.code.size);
  const access done{scene_.current, chosen.writes ? order_of(asked) : failure_order_of(asked), chosen.age,
                    is_informed(asked)};
  if (chosen.writes) {
    last.written = modified(asked, last.read);
    activity_.changes += last.written != last.read ? 1 : 0;
    storage_.require(scene_.memory->store(target, done, last.written, what != operation::store), true);
    waits_.note_store(target);
    if (data_) data_->note_stored(last.written, asked.code.size);
  } else {
    storage_.require(scene_.memory->load(target, done), true);
  }
  return {last.read, last.succeeded ? 1U : 0U};
}

answer operations::choose(const request& asked, unsigned way) {
  if (asked.first == 0 || asked.first > max_choices)
    scene_.fail(verdict::error, "choose() needs a count from 1 to 1024");
  scene_.last.read = way;
  return {.value = way};
}

// The child's memory is a snapshot, so nothing in it is stale. Its new threads may get the stacks of
// the lost ones, so whatever was there is gone.
void operations::fork(const request& asked) {
  thread_table& threads = scene_.threads;
  const auto is_lost = [&asked](unsigned thread) { return (asked.first >> thread & 1U) != 0; };
  if (scene_.shared.stage != phase::running || asked.first >> threads.size() != 0 || is_lost(scene_.current))
    return scene_.fail(verdict::error, "fork_without() needs the indexes of other threads, and a call from thread()");
  if (data_) return scene_.fail(verdict::error, "fork_without() does not work under aqs::instrument");
  ++scene_.shared.process;
  unsigned survivors = 0;
  for (unsigned thread = 0; thread < threads.size(); ++thread) {
    if (!threads.has_finished(thread) && !is_lost(thread)) survivors |= 1U << thread;
  }
  scene_.memory->synchronize(survivors);
  for (unsigned thread = 0; thread < threads.size(); ++thread) {
    if (threads.has_finished(thread) || !is_lost(thread)) continue;
    fiber& lost = fiber::at(thread);
    scene_.memory->forget_all_in(lost.top() - lost.usable_bytes(), lost.usable_bytes());
    threads.record(thread) = {};
    lost.clear();
    // Its one remaining step tells Relacy's schedulers that it has ended.
    threads.make_ready(thread, operation::finish);
  }
}

void apply_override(const order_override& change, request& asked) noexcept {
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
