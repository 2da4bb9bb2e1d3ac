#include "outcome.hpp"

#include <algorithm>
#include <array>
#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "common/bytes.hpp"
#include "common/digest.hpp"

namespace aqs::check::detail {
namespace {

/// Numbers the blocks in the order in which pointers lead to them.
class numbering {
 public:
  std::uint64_t number_of(heap::block which) {
    const auto found = std::ranges::find(order_, which);
    if (found != order_.end()) return static_cast<std::uint64_t>(found - order_.begin());
    order_.push_back(which);
    return order_.size() - 1;
  }

  /// The first that has a number, and has not been given yet.
  std::optional<heap::block> next() { return given_ < order_.size() ? std::optional(order_[given_++]) : std::nullopt; }

 private:
  std::vector<heap::block> order_;
  std::size_t given_ = 0;
};

void write_block(const heap& scenario, std::span<const object* const> atomics, heap::block which, numbering& blocks,
                 byte_stack& out) {
  out.push(which.size);
  byte_reader in(static_cast<const std::byte*>(pointer_to(heap::start_of(which))));
  std::optional<heap::block> target;
  for (std::size_t at = 0; at < which.size; at += sizeof(std::uintptr_t)) {
    auto word = in.read<std::uintptr_t>();
    const auto atomic = std::ranges::find(atomics, heap::start_of(which) + at, &object::address);
    if (atomic != atomics.end()) word = (*atomic)->newest;
    // A container's pointer to its end follows the one to its start.
    if (!target || word != heap::start_of(*target) + target->size) target = scenario.find(word);
    out.push(std::array{target.has_value(), heap::contains(word)});
    if (target) {
      out.push(std::array<std::uint64_t, 2>{blocks.number_of(*target), word - heap::start_of(*target)});
    } else if (!heap::contains(word)) {
      out.push(word);
    }
  }
}

}  // namespace

std::uint64_t outcome_of(const scene& ended) {
  const heap& scenario = ended.blocks;
  const std::vector<const object*> atomics = ended.memory->atomics();
  byte_stack out;
  numbering blocks;
  for (const heap::block root : scenario.blocks()) {
    blocks.number_of(root);
    while (const std::optional<heap::block> reached = blocks.next())
      write_block(scenario, atomics, *reached, blocks, out);
  }
  return digest_of(out.at(0), out.size()).low;
}

}  // namespace aqs::check::detail
