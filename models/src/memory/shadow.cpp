#include "shadow.hpp"

#include <algorithm>
#include <bit>
#include <utility>

namespace aqs::check::detail {
namespace {

constexpr std::array all_uses{use::read, use::write, use::atomic_read, use::atomic_write};

constexpr std::uint32_t bit_of(use how, unsigned thread) noexcept {
  return 1U << ((static_cast<unsigned>(how) * max_threads) + thread);
}

/// Whether whatever races with the earlier access would race with the later one too.
constexpr bool stands_for(use later, use earlier) noexcept {
  return std::ranges::all_of(all_uses, [=](use third) {
    return (conflict(third, later) || !conflict(third, earlier)) && (writes(later) || !writes(earlier));
  });
}

/// Adds up over the bytes, so that it does not matter how they are split among entries.
constexpr std::array<std::uint64_t, 256> weights = [] {
  std::array<std::uint64_t, 256> made{};
  for (unsigned bytes = 0; bytes < made.size(); ++bytes) {
    for (unsigned byte = 0; byte < 8; ++byte) made[bytes] += (bytes >> byte & 1U) * (scrambled(byte + 1) | 1U);
  }
  return made;
}();

}  // namespace

void shadow::reset() {
  for (granule& each : granules_) each.entries.clear();
  forget_log();
  begin_step();
}

shadow::granule& shadow::at(std::uintptr_t address) {
  const std::uintptr_t number = address / granule_size / granules_a_page;
  auto& [recent, found] = recent_pages_[number % recent_pages_.size()];
  if (found == nullptr || recent != number) {
    recent = number;
    found = &pages_[number];
  }
  granule*& target = (*found)[address / granule_size % granules_a_page];
  if (target == nullptr) {
    target = &granules_.emplace_back();
    target->number = static_cast<std::uint32_t>(granules_.size());
  }
  return *target;
}

template <std::invocable<shadow::granule&, std::uint8_t> Visit>
std::optional<rival> shadow::for_each_granule(std::uintptr_t address, std::size_t size, Visit visit) {
  while (size > 0) {
    const std::size_t offset = address % granule_size;
    const std::size_t count = std::min(size, granule_size - offset);
    if (const std::optional<rival> found = visit(at(address), static_cast<std::uint8_t>(((1U << count) - 1) << offset)))
      return found;
    address += count;
    size -= count;
  }
  return std::nullopt;
}

void shadow::learn(granule& target, std::uint8_t bytes, const byte_access& made) {
  if (const auto seams = static_cast<std::uint8_t>(bytes ^ (bytes << 1U)); (seams & ~target.seams) != 0) {
    target.seams |= seams;
    if (target.described != 0) count_a_lesson(target.was_split);
  }
  if (const std::uint32_t user = bit_of(made.how, made.thread); (target.users & user) == 0) {
    target.users |= user;
    reconsider(target);
  }
}

void shadow::split(const byte_access& made, std::vector<piece>& into) {
  for_each_granule(made.address, made.size, [&](granule& target, std::uint8_t bytes) {
    learn(target, bytes, made);
    target.was_split = true;
    for (unsigned left = target.described != 0 ? bytes & target.seams : 0U; left != 0; left &= left - 1) {
      into.push_back(
          {static_cast<std::uint32_t>((target.number * granule_size) + static_cast<unsigned>(std::countr_zero(left))),
           (target.described & bit_of(made.how, made.thread)) != 0, target.is_contended});
    }
    return std::optional<rival>();
  });
}

std::optional<rival> shadow::check(granule& target, std::uint8_t bytes, const byte_access& made,
                                   const vector_clock& known) {
  learn(target, bytes, made);
  for (const entry& each : target.entries) {
    if (each.when > known[each.thread] && each.thread != made.thread && (each.bytes & bytes) != 0 &&
        conflict(each.how, made.how))
      return rival{each.thread, each.is_an_end};
  }
  return std::nullopt;
}

std::optional<rival> shadow::note(const byte_access& made, stamp when, const vector_clock& known) {
  return for_each_granule(made.address, made.size, [&](granule& target, std::uint8_t bytes) -> std::optional<rival> {
    if (const std::optional<rival> other = check(target, bytes, made, known)) return other;
    const auto is_a_repeat = [&](const entry& each) {
      return each.when == when && each.thread == made.thread && each.how == made.how &&
             each.is_an_end == made.is_an_end;
    };
    if (std::ranges::any_of(target.entries,
                            [&](const entry& each) { return is_a_repeat(each) && (bytes & ~each.bytes) == 0; }))
      return std::nullopt;

    std::vector<entry>& entries = change(target);
    entry added{when, static_cast<std::uint8_t>(made.thread), bytes, made.how, made.is_an_end};
    for (entry& each : entries) {
      if (is_a_repeat(each)) {
        added.bytes |= std::exchange(each.bytes, std::uint8_t{0});
      } else if ((each.thread == made.thread || each.when <= known[each.thread]) && stands_for(made.how, each.how)) {
        each.bytes &= static_cast<std::uint8_t>(~bytes);
      }
    }
    std::erase_if(entries, [](const entry& each) { return each.bytes == 0; });
    entries.push_back(added);
    return std::nullopt;
  });
}

std::optional<rival> shadow::end(const byte_access& made, const vector_clock& known) {
  return for_each_granule(made.address, made.size, [&](granule& target, std::uint8_t bytes) {
    const std::optional<rival> other = check(target, bytes, made, known);
    if (made.is_an_end && !target.entries.empty()) change(target).clear();
    return other;
  });
}

void shadow::look_for_contention(const byte_access& coming, const vector_clock& known) {
  granule& target = at(coming.address);
  const bool is_contended = !target.is_contended && std::ranges::any_of(target.entries, [&](const entry& each) {
    return each.thread != coming.thread && each.when > known[each.thread] && is_atomic(each.how) &&
           (writes(each.how) || writes(coming.how));
  });
  if (is_contended) mark_contended(target);
}

void shadow::mark_contended(std::uint32_t piece_number) {
  mark_contended(granules_[(piece_number / granule_size) - 1]);
}

void shadow::mark_contended(granule& target) {
  if (std::exchange(target.is_contended, true)) return;
  count_a_lesson(target.was_split);
  reconsider(target);
}

void shadow::reconsider(granule& target) {
  std::uint32_t described = 0;
  for (const use own : all_uses) {
    std::uint32_t rivals = 0;
    for (const use other : all_uses) {
      if (conflict(own, other) || (!target.is_contended && (writes(own) || writes(other))))
        rivals |= (target.users / bit_of(other, 0)) % (1U << max_threads);
    }
    for (unsigned thread = 0; thread < max_threads; ++thread) {
      if ((rivals & ~(1U << thread)) != 0) described |= bit_of(own, thread) & target.users;
    }
  }
  if ((described & ~target.described) != 0) count_a_lesson(target.was_split);
  if (described != 0 && target.described == 0) described_.push_back(&target);
  if (described == 0 && target.described != 0) std::erase(described_, &target);
  target.described = described;
}

void shadow::note_object(std::uintptr_t address, std::size_t size) {
  for_each_granule(address, size, [](granule& target, std::uint8_t /*bytes*/) {
    target.holds_an_object = true;
    return std::optional<rival>();
  });
}

bool shadow::may_hold_an_object(std::uintptr_t address, std::size_t size) {
  return for_each_granule(address, size,
                          [](const granule& target, std::uint8_t /*bytes*/) {
                            return target.holds_an_object ? std::optional(rival{}) : std::nullopt;
                          })
      .has_value();
}

std::vector<shadow::entry>& shadow::change(granule& target) {
  if (std::exchange(target.logged_in, step_) != step_) {
    log_.push_back({&target, logged_entries_.size()});
    for (const entry& each : target.entries) logged_entries_.push_back(each);
  }
  return target.entries;
}

void shadow::undo(std::size_t position) {
  for (; log_.size() > position; log_.pop_back()) {
    const auto first = logged_entries_.begin() + static_cast<std::ptrdiff_t>(log_.back().first_entry);
    log_.back().where->entries.assign(first, logged_entries_.end());
    logged_entries_.erase(first, logged_entries_.end());
  }
  begin_step();
}

void shadow::forget_log() noexcept {
  log_.clear();
  logged_entries_.clear();
}

// A sum of digests, which needs no order among the entries. Many of them have the stamp of the one before.
void shadow::describe(const holders& clocks, byte_stack& out) const {
  std::array<std::array<std::pair<stamp, std::uint64_t>, 8>, max_threads> recent{};
  std::uint64_t sum = 0;
  for (const granule* const target : described_) {
    for (const entry& each : target->entries) {
      const std::uint32_t user = bit_of(each.how, each.thread);
      if ((target->described & user) == 0 || clocks.everyone_is_past(each.thread, each.when)) continue;
      auto& [when, reached_by] = recent[each.thread][each.when % recent.front().size()];
      if (std::exchange(when, each.when) != each.when) reached_by = clocks.digest_of_those_past(each.thread, each.when);
      sum += (scrambled(reached_by ^ (std::uint64_t{target->number} << 32U | user)) | 1U) * weights[each.bytes];
    }
  }
  out.push(sum);
}

}  // namespace aqs::check::detail
