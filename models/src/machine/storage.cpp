#include "storage.hpp"

#include "fiber.hpp"

namespace aqs::check::detail {

std::optional<heap::order> block_wanted_by(unsigned thread, const request& asked) noexcept {
  if (asked.code.what != operation::allocate) return std::nullopt;
  return heap::order{thread, asked.first, asked.second, asked.code.role == whole_node};
}

answer storage::allocate(const request& asked, unsigned way) {
  heap& blocks = scene_.blocks;
  const heap::order wanted = *block_wanted_by(scene_.current, asked);
  const void* block = nullptr;
  if (way >= move::first_slot) {
    block = blocks.take_slot(wanted, way - move::first_slot);
  } else if (way > 0) {
    block = blocks.reuse(wanted, blocks.reusable(wanted)[way - 1]);
  } else {
    byte_stack pointers;
    if (blocks.goes_over_old_ground(wanted)) {
      scene_.save(pointers);
      for (const object* const each : scene_.memory->atomics()) pointers.push(each->newest);
    }
    block = blocks.allocate(wanted, {pointers.at(0), pointers.size()});
  }
  if (block == nullptr) scene_.fail(verdict::error, "a thread has more than 1 MiB allocated");
  scene_.last.read = address_of(block);
  scene_.last.succeeded = way > 0 && way < move::first_slot;
  return {.value = address_of(block)};
}

void storage::deallocate(const request& asked) {
  const std::uintptr_t address = address_of(asked.address);
  if (!heap::contains(address)) {
    return scene_.fail(verdict::error,
                       "the scenario frees memory that it did not allocate; it must not change a global container or "
                       "string, nor grow one in observe()");
  }
  // An atomic or variable whose destructor was never run goes with its memory.
  const std::optional<heap::block> block = scene_.blocks.find(address);
  if (block) require(scene_.memory->destroy_all_in(scene_.current, address, block->size), false);
  const bool is_public =
      !scene_.is_instrumented() || heap::is_in_a_node(address) || (block && scene_.published.erase(block->offset) != 0);
  const bool may_come_back = scene_.how.reuse_addresses && is_public && scene_.shared.stage == phase::running;
  if (!scene_.blocks.release(scene_.current, address, may_come_back))
    scene_.fail(verdict::use_after_free, "memory was freed twice");
}

void storage::create(const request& asked) {
  const std::uintptr_t address = address_of(asked.address);
  std::uint64_t kind = 0;
  if (const std::optional<heap::block> block = scene_.blocks.find(address)) {
    kind = std::uint64_t{block->size} << 32U | (address - heap::start_of(*block)) << 8U |
           static_cast<std::uint8_t>(asked.code.role);
  } else if (heap::contains(address)) {
    return scene_.fail(verdict::use_after_free, "an object was constructed in freed memory");
  } else if (!fiber::holding(address, scene_.threads.size())) {
    if (scene_.is_instrumented()) return create_of_kind(asked, address);
    return scene_.fail(verdict::error,
                       "a model type is static, thread_local or in memory from malloc; make it a member of the "
                       "scenario, or use new");
  } else if (!fiber::at(scene_.current).holds(address)) {
    scene_.tracked.add(scene_.tracked.stack_reuse);
  }
  create_of_kind(asked, kind);
}

void storage::create_of_kind(const request& asked, std::uint64_t kind) {
  if (!scene_.memory->create(scene_.current, address_of(asked.address), kind, asked.code, asked.first)) {
    scene_.fail(verdict::data_race,
                "an object is built where another was, and nothing orders that after that one's last use");
  }
}

void storage::access_plain(const request& asked) {
  const object* const target = locate(asked);
  if (target == nullptr) return;
  memory_port& memory = *scene_.memory;
  const unsigned thread = scene_.current;
  const bool is_atomic = target->is_atomic();
  switch (asked.code.what) {
    case operation::read: scene_.last.read = asked.first; return require(memory.read(thread, *target), is_atomic);
    case operation::write: return require(memory.write(thread, *target), is_atomic);
    case operation::adopt:
      return require(memory.load(*target, {thread, std::memory_order_acquire, 0, false}), is_atomic);
    case operation::forget: return memory.forget_all_in(target->address, 1);
    default: break;
  }
  const bool is_own_local =
      fiber::at(thread).holds(target->address) && !scene_.tracked.stack_reuse && !scene_.tracked.everything;
  require(memory.destroy(thread, *target, !is_own_local), is_atomic);
}

const object* storage::locate(const request& asked) {
  const object* const target = scene_.memory->find(address_of(asked.address));
  const bool needs_an_atomic = is_scheduling_point(asked.code.what);
  if (target != nullptr && (target->is_atomic() || !needs_an_atomic) && !is_in_a_dead_frame(target->address))
    return target;
  scene_.fail(verdict::use_after_free, "access to an object that has been destroyed, or through a bad pointer");
  return nullptr;
}

// An object in a buffer on the stack goes with its frame, even if its destructor is never run.
bool storage::is_in_a_dead_frame(std::uintptr_t address) const {
  const std::optional<unsigned> owner =
      heap::contains(address) ? std::nullopt : fiber::holding(address, scene_.threads.size());
  if (pager* const source = scene_.threads.attached(); source != nullptr && owner && *owner != scene_.current) {
    if (!scene_.tracked.abandoned_objects) return false;
    source->need_body(*owner);
  }
  return owner && fiber::at(*owner).has_left(address);
}

void storage::require(bool ordered, bool is_atomic) {
  if (ordered) return;
  // The runtime takes global locks of its own, so only one that is held just now is suspect.
  if (scene_.held.any_is_held() && scene_.shared.stage == phase::running) scene_.in_doubt.note_real_lock();
  if (scene_.last.what == operation::destroy || scene_.last.what == operation::deallocate) {
    scene_.fail(verdict::use_after_free,
                "an object is destroyed, and nothing orders that after another thread's last use of it");
  } else if (is_atomic) {
    scene_.fail(verdict::data_race, "an atomic is used, and nothing orders that after its construction");
  } else {
    scene_.fail(verdict::data_race, "a variable is accessed, and nothing orders that after another thread's access");
  }
}

}  // namespace aqs::check::detail
