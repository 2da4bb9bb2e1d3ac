#include "sampler.hpp"

#include <bit>
#include <set>

#include "common/digest.hpp"

namespace aqs::check::detail {
namespace {

constexpr std::size_t longest_execution = 2000;
constexpr unsigned longest_patience = 16;
constexpr std::uint64_t most_states_onwards = 1000;

}  // namespace

void sampler::run(std::uint64_t steps, finding& found) {
  has_grown_ = false;
  for (std::uint64_t taken = 0; taken < steps && !found.problem && !time_limit::is_up();) taken += run_one(found);
}

std::size_t sampler::run_one(finding& found) {
  // How long a thread keeps its turn differs from one execution to the next.
  const unsigned patience = 1U << (random_() % std::bit_width(longest_patience));
  const bool probes = random_() % 4 == 0;
  machine_.reset();
  machine_.watchers().seek_witness(!found.witness);
  schedule path;
  std::size_t idle_steps = 0;
  while (!machine_.has_ended()) {
    const move chosen = next_move(path.empty() ? 0 : path.back().thread, patience);
    if (machine_.must_start_over()) break;
    const bool yields = machine_.threads().pending(chosen.thread).code.what == operation::yield;
    const std::uint64_t changes = machine_.work().activity_so_far().changes;
    machine_.take(path.emplace_back(chosen));
    if (machine_.must_start_over()) break;
    if (machine_.watchers().witnessed()) {
      found.note_witness(path, machine_.tracked());
      machine_.watchers().seek_witness(false);
    }
    if (machine_.failed()) {
      found.problem = machine_.failed();
      found.path = path;
      break;
    }
    idle_steps = machine_.work().activity_so_far().changes == changes ? idle_steps + 1 : 0;
    const bool is_stuck = idle_steps == std::size_t{2} * longest_patience * machine_.threads().size();
    // That proves nothing. A search of all that can follow does, if it is little.
    if ((is_stuck || path.size() == longest_execution) && !machine_.has_ended())
      return path.size() + search_onwards(machine_, options_, found, {path, most_states_onwards});
    if (probes && (yields || random_() % 32 == 0)) {
      look_for_a_long_loop(chosen.thread);
      break;
    }
  }
  has_grown_ |= machine_.must_start_over();
  return path.size() + 1;
}

unsigned sampler::any_of(unsigned threads) {
  for (auto skipped = random_() % static_cast<unsigned>(std::popcount(threads)); skipped > 0; --skipped)
    threads &= threads - 1;
  return static_cast<unsigned>(std::countr_zero(threads));
}

move sampler::next_move(unsigned last_thread, unsigned patience) {
  const unsigned movable = machine_.threads().movable();
  if (movable == 0) return move_of(any_of(machine_.threads().expirable()), move::expiry);
  const bool stays = (movable >> last_thread & 1U) != 0 && random_() % patience != 0;
  const unsigned thread = stays ? last_thread : any_of(movable);
  const ways open = machine_.ways_of(thread);
  return move_of(thread, static_cast<unsigned>(random_() % (random_() % 2 == 0 ? open.total() : open.ordinary)));
}

void sampler::look_for_a_long_loop(unsigned thread) {
  constexpr std::size_t long_enough = 500;
  std::set<std::uint64_t> seen;
  byte_stack bytes;
  while (seen.size() < long_enough) {
    if (machine_.failed() || machine_.must_start_over() || !machine_.can_take(move_of(thread))) return;
    machine_.take(move_of(thread));
    bytes.truncate(0);
    machine_.now().save(bytes);
    if (!seen.insert(short_digest_of(bytes.at(0), bytes.size())).second) return;
  }
  has_met_a_long_loop_ = true;
}

}  // namespace aqs::check::detail
