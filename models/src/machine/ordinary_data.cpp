#include "ordinary_data.hpp"

#include <algorithm>
#include <cerrno>
#include <cstring>

#include "borrowed_thread.hpp"
#include "fiber.hpp"

namespace aqs::check::detail {
namespace {

constexpr std::size_t largest_number = sizeof(std::uint64_t);
constexpr std::size_t most_outside_bytes = std::size_t{16} << 20U;

/// Whether a word of them points to the block, even if it was shifted to make room for a tag.
bool leads_to(heap::block which, std::span<const std::byte> bytes) noexcept {
  constexpr int most_to_the_left = 18;
  constexpr int most_to_the_right = 4;
  if (heap::is_pointed_to(which, bytes)) return true;
  const extent place{heap::start_of(which), which.size};
  for (std::size_t at = 0; at + largest_number <= bytes.size(); at += largest_number) {
    const auto word = byte_reader(&bytes[at]).read<std::uint64_t>();
    if (word < place.start >> most_to_the_right) continue;
    for (int by = -most_to_the_right; by <= most_to_the_left; ++by) {
      if (place.holds(by < 0 ? word << -by : word >> by)) return true;
    }
  }
  return false;
}

}  // namespace

ordinary_data::ordinary_data(scene& acted_on, shadow& bytes) : scene_(acted_on), bytes_(bytes) {
  for (unsigned thread = 0; thread < max_threads; ++thread) {
    const fiber& each = fiber::at(thread);
    stacks_[thread] = {each.top() - each.usable_bytes(), each.usable_bytes()};
  }
}

bool ordinary_data::fail(verdict kind, const char* message, extent used, use how, std::optional<rival> earlier) {
  if (scene_.failed) return false;
  scene_.fail(kind, message, false);
  scene_.failed->access = {used.start, used.size, how, scene_.current};
  scene_.failed->earlier = earlier;
  return false;
}

bool ordinary_data::claim(extent used) {
  if (stacks_[scene_.current].holds(used.start)) return true;
  if (heap::contains(used.start)) {
    const std::optional<heap::block> block = scene_.blocks.find(used.start);
    return (block && used.end() <= heap::start_of(*block) + block->size) ||
           fail(verdict::use_after_free, "access to memory that has been freed, or past the end of a block", used,
                claimed_for_);
  }
  for (unsigned owner = 0; owner < max_threads; ++owner) {
    if (!stacks_[owner].holds(used.start)) continue;
    if (pager* const source = scene_.threads.attached()) source->need_body(owner);
    return !fiber::at(owner).has_left(used.start) || refuse_the_dead(used);
  }
  return !is_in_the_annex(used.start) && claim_outside(used);
}

bool ordinary_data::claim_outside(extent used) {
  using standing = outside_memory::standing;
  standing found = scene_.outside.look_up(used);
  if (found == standing::unknown) {
    // A bad pointer faults as soon as the program goes on.
    if (!is_readable(used)) return false;
    found = scene_.outside.learn(used);
    if (scene_.outside.size() > most_outside_bytes)
      return fail(verdict::error, "the scenario uses more than 16 MiB of globals", used, claimed_for_);
  }
  // errno is checked, though its fiber saves it.
  if (found == standing::ignored) return used.size == sizeof(errno) && borrowed_thread::holding(used.start) != nullptr;
  if (found == standing::kept_late) {
    scene_.tracked.has_grown = true;
    bytes_.count_a_lesson();
  }
  if (scene_.outside.is_released(used.start))
    return fail(verdict::use_after_free, "access to memory that has been freed", used, claimed_for_);
  const borrowed_thread* const owner = borrowed_thread::holding(used.start);
  const bool synchronizes = claimed_for_ != use::read && claimed_for_ != use::write;
  if (scene_.has_real_threads && synchronizes && owner == nullptr && !scene_.runtimes_share.holds(used.start)) {
    return fail(verdict::error,
                "the scenario uses a lock or an atomic that was made before the search, while a real thread runs which "
                "may use it too. Start every thread inside the scenario",
                used, claimed_for_);
  }
  return owner == nullptr || owner->index() == 0 || !scene_.threads.has_finished(owner->index()) ||
         refuse_the_dead(used);
}

bool ordinary_data::refuse_the_dead(extent used) {
  return fail(verdict::use_after_free, "access to another thread's variable, whose function or thread has ended", used,
              claimed_for_);
}

void ordinary_data::fail_for_a_race(const byte_access& made, rival earlier) {
  if (scene_.failed) return;
  const extent used{made.address, made.size};
  if (made.is_an_end) {
    fail(verdict::use_after_free,
         "an object is destroyed, and nothing orders that after another thread's last use of it", used, made.how,
         earlier);
    scene_.failed->access = made;
  } else if (earlier.was_an_end) {
    fail(verdict::use_after_free,
         "access to an object that another thread has destroyed, or whose function has returned", used, made.how,
         earlier);
  } else {
    fail(verdict::data_race, "a variable is accessed, and nothing orders that after another thread's access", used,
         made.how, earlier);
  }
}

void ordinary_data::keep_variable(std::uintptr_t address) {
  if (scene_.outside.look_up({address, 1}) == outside_memory::standing::unknown) claim_outside({address, 1});
}

void ordinary_data::keep(extent used, use how) {
  claimed_for_ = how;
  if (!claim(used) && !scene_.failed && !is_in_the_annex(used.start)) scene_.outside.keep(used);
}

// The thread's record is there, with what the checker's own platform keeps for it.
bool ordinary_data::is_in_the_annex(std::uintptr_t address) const {
  return address - address_of(fiber::at(scene_.current).annex()) < fiber::annex_size;
}

// While the main thread is alone it knows of all that has happened, and any thread to come will know of all it does.
void ordinary_data::access(extent used, use how, bool is_an_end) {
  claimed_for_ = how;
  if (used.size == 0 || !claim(used)) return;
  const byte_access made{used.start, used.size, how, scene_.current, is_an_end};
  if (const std::optional<rival> earlier = scene_.is_alone() ? std::nullopt : scene_.memory->use_bytes(made))
    fail_for_a_race(made, *earlier);
  if (how == use::write && bytes_.may_hold_an_object(used.start, used.size))
    scene_.memory->end_in_place(used.start, used.size);
}

void ordinary_data::look_at(extent used) {
  claimed_for_ = use::atomic_read;
  if (!claim(used) || scene_.is_alone()) return;
  const byte_access made{used.start, used.size, use::atomic_read, scene_.current};
  scene_.memory->begin_use(made, true);
  if (const std::optional<rival> earlier = scene_.memory->end_use(made)) fail_for_a_race(made, *earlier);
}

bool ordinary_data::end_block(extent block) {
  scene_.memory->end_in_place(block.start, block.size);
  const byte_access made{block.start, block.size, use::write, scene_.current, true};
  if (const std::optional<rival> earlier = scene_.is_alone() ? std::nullopt : scene_.memory->end_bytes(made))
    fail_for_a_race(made, *earlier);
  return !scene_.failed;
}

void ordinary_data::end_frames() {
  const extent stack = stacks_[scene_.current];
  scene_.memory->end_in_place(stack.start, fiber::at(scene_.current).lowest_live() - stack.start);
}

void ordinary_data::end_thread_locals() {
  for (const extent block : borrowed_thread::at(scene_.current).variables()) {
    if (end_block(block)) scene_.outside.reset(block);
  }
}

const object* ordinary_data::find(const request& asked) {
  const object* const found = scene_.memory->find(address_of(asked.address));
  const bool is_an_atomic = asked.code.role == in_place;
  if (found == nullptr || found->type.role != (is_an_atomic ? in_place : meeting_point)) return nullptr;
  // Code that is not instrumented may have built another in its place.
  const bool is_the_same = found->extent == asked.code.size && found->newest == value_at(asked.address, found->extent);
  return !is_an_atomic || is_the_same ? found : nullptr;
}

const object* ordinary_data::prepare(const request& asked, use how) {
  const bool is_an_atomic = asked.code.role == in_place;
  const extent used{address_of(asked.address), is_an_atomic ? asked.code.size : 1U};
  keep(used, how);
  if (scene_.failed) return nullptr;
  const object* target = find(asked);
  if (target == nullptr) target = adopt(asked, used);
  if (target != nullptr && !scene_.is_alone())
    scene_.memory->begin_use({used.start, used.size, how, scene_.current}, is_an_atomic);
  return target;
}

const object* ordinary_data::adopt(const request& asked, extent used) {
  const bool is_an_atomic = asked.code.role == in_place;
  scene_.memory->begin_accesses();
  if (is_an_atomic && !scene_.is_alone() && scene_.memory->overlaps_an_atomic(used.start, used.size) &&
      scene_.memory->end_bytes({used.start, used.size, use::write, scene_.current})) {
    fail(verdict::error, "two threads use the same bytes as atomics of different sizes, which C++ does not define",
         used, claimed_for_);
    return nullptr;
  }
  const std::optional<heap::block> block = scene_.blocks.find(used.start);
  bytes_.note_object(used.start, used.size);
  return &scene_.memory->adopt(
      {.address = used.start,
       .kind = block ? std::uint64_t{block->size} << 32U | (used.start - heap::start_of(*block)) << 8U : used.start,
       .type = {.what = operation::create_atomic,
                .role = is_an_atomic ? in_place : meeting_point,
                .kind = asked.code.kind,
                .size = static_cast<std::uint8_t>(used.size)},
       .extent = used.size,
       .newest = is_an_atomic ? value_at(asked.address, used.size) : 0});
}

void ordinary_data::complete(const object& target, use how) {
  const extent used{target.address, target.extent};
  if (writes(how)) put_value(pointer_to(used.start), used.size, target.newest);
  const byte_access made{used.start, used.size, how, scene_.current};
  if (const std::optional<rival> earlier = scene_.is_alone() ? std::nullopt : scene_.memory->end_use(made))
    fail_for_a_race(made, *earlier);
}

std::uint64_t ordinary_data::value_at(const void* bytes, std::size_t size) {
  if (size > largest_number) return wide_values_.intern(bytes, size);
  std::uint64_t value = 0;
  std::memcpy(&value, bytes, size);
  return value;
}

void ordinary_data::put_value(void* bytes, std::size_t size, std::uint64_t value) const noexcept {
  std::memcpy(
      bytes, size > largest_number ? wide_values_.all(static_cast<id>(value)).data() : static_cast<const void*>(&value),
      size);
}

void ordinary_data::note_stored(std::uint64_t value, std::size_t size) {
  if (size < largest_number) return;
  const std::span<const std::byte> bytes =
      size > largest_number ? wide_values_.all(static_cast<id>(value)) : std::as_bytes(std::span(&value, 1));
  for (const heap::block each : scene_.blocks.blocks()) {
    if (!heap::is_in_a_node(heap::start_of(each)) && leads_to(each, bytes)) scene_.published.insert(each.offset);
  }
}

std::vector<heap::block> ordinary_data::leaks() const {
  std::vector<heap::block> lost = scene_.blocks.blocks();
  byte_stack roots;
  if (!lost.empty()) scene_.outside.copy_to(roots);
  for (std::size_t seen = 0; seen < roots.size();) {
    const std::size_t end = roots.size();
    std::erase_if(lost, [&](heap::block each) {
      if (!leads_to(each, {roots.at(seen), end - seen})) return false;
      roots.push(pointer_to(heap::start_of(each)), each.size);
      return true;
    });
    seen = end;
  }
  return lost;
}

}  // namespace aqs::check::detail
