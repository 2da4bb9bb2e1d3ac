#include "view_table.hpp"

#include <algorithm>
#include <bit>
#include <cstring>
#include <limits>

#include "common/digest.hpp"

namespace aqs::check::detail {
namespace {

using words = std::span<const std::uint32_t>;
using packed_kinds = std::array<std::uint32_t, max_threads / 2>;

constexpr unsigned width_shift = 28;
constexpr unsigned store_count_shift = 16;
constexpr std::uint32_t awaited_bit = 1U << 10U;
constexpr std::uint32_t ranked_bit = 1U << 7U;

/// A fact as it is kept: a head, the pieces of its set, and the number of its rank if it has one.
class packed_fact {
 public:
  explicit packed_fact(const std::uint32_t* head) noexcept : head_(head) {}

  [[nodiscard]] std::uint32_t key() const noexcept { return *head_ % (1U << width_shift) & ~ranked_bit; }
  [[nodiscard]] bool is_ranked() const noexcept { return (*head_ & ranked_bit) != 0; }
  [[nodiscard]] words known() const noexcept { return {head_ + 1, *head_ >> width_shift}; }
  [[nodiscard]] id rank() const noexcept { return is_ranked() ? head_[1 + known().size()] : 0; }
  [[nodiscard]] const std::uint32_t* end() const noexcept { return head_ + 1 + known().size() + (is_ranked() ? 1 : 0); }

 private:
  const std::uint32_t* head_;
};

std::uint32_t word_or_zero(words all, std::size_t index) noexcept { return index < all.size() ? all[index] : 0; }

bool is_within(words less, words more) noexcept {
  for (std::size_t index = 0; index < less.size(); ++index) {
    if ((less[index] & ~word_or_zero(more, index)) != 0) return false;
  }
  return true;
}

}  // namespace

id view_table::keep(knowledge& state) {
  state.tidy();
  encode(state);
  const id number = views_.intern_all<std::uint32_t>(words_);
  if (number == summaries_.size()) summaries_.push_back(summary_of(state, number));
  return number;
}

void view_table::encode(const knowledge& state) {
  words_.assign({0, state.running | (state.has_fenced ? 1U << max_threads : 0) |
                        static_cast<std::uint32_t>(state.stores.size()) << store_count_shift});
  bool is_any_awaited = false;
  for (const std::uint32_t word : std::bit_cast<packed_kinds>(state.lets_go)) words_.push_back(word);
  for (const kept_store& each : state.stores) {
    words_.push_back(unsigned{each.kind} << 28U | each.cell << 11U | unsigned{each.since_seq_cst} << 3U |
                     (each.is_modification ? 4U : 0U) | (each.is_seq_cst ? 2U : 0U) | (each.only_releases ? 1U : 0U) |
                     (each.is_awaited ? awaited_bit : 0U));
    words_.push_back(each.contents);
    if (each.is_awaited) words_.push_back(each.notifications);
    is_any_awaited |= each.is_awaited;
  }
  if (is_any_awaited) encode_what_decides_waits(state);
  lengths of{static_cast<std::uint16_t>(words_.size()), static_cast<std::uint16_t>(words_.size())};
  for (const fact& each : state.facts) {
    const bool is_ranked = each.rank_index != fact::unranked;
    const unsigned width = each.known.width();
    words_.push_back(width << width_shift | each.key() | (is_ranked ? ranked_bit : 0));
    for (unsigned piece = 0; piece < width; ++piece) words_.push_back(each.known.piece(piece));
    if (is_ranked) words_.push_back(keep(state.ranks[each.rank_index]));
    if (each.what == about::kept_store) of.of_what_decides = static_cast<std::uint16_t>(words_.size());
  }
  if (words_.size() > std::numeric_limits<std::uint16_t>::max()) throw beyond_reach();
  words_.front() = std::bit_cast<std::uint32_t>(of);
}

// These are repeated among the stores, so that only views which agree on them are compared. See WAITS in
// wait_rules.hpp.
void view_table::encode_what_decides_waits(const knowledge& state) {
  for (const fact& each : state.facts) {
    if (each.what != about::made && (each.what != about::kept_store || !state.is_awaited(each.cell))) continue;
    const unsigned width = each.known.width();
    words_.push_back(width);
    for (unsigned piece = 0; piece < width; ++piece) words_.push_back(each.known.piece(piece));
  }
}

id view_table::keep(const rank& ordered) {
  holder_set all;
  for (const holder_set& layer : ordered.sets) all.add_all(layer);
  // NOLINTNEXTLINE(cppcoreguidelines-pro-type-member-init): only what is filled is used.
  std::array<std::uint32_t, rank::layers * holder_set::capacity / 32> pieces;
  std::size_t size = 0;
  for (unsigned piece = 0, width = all.width(); piece < width; ++piece) {
    for (const holder_set& layer : ordered.sets) pieces[size++] = layer.piece(piece);
  }
  return ranks_.intern_all(words(pieces).first(size));
}

view_table::summary view_table::summary_of(const knowledge& state, id views) const noexcept {
  summary made{};
  if (state.stores.empty()) return made;
  const auto digest_up_to = [&](std::uint16_t lengths::* length) {
    const words front = front_of(views, length);
    return short_digest_of(front.data(), front.size_bytes()) | 1U;
  };
  made.of = {digest_up_to(&lengths::of_stores), digest_up_to(&lengths::of_what_decides)};
  const auto add = [this](std::uint64_t& bits, const holder_set& set) {
    bits = std::rotl(bits, static_cast<int>(threads_)) | set.piece(0) % (1U << threads_);
  };
  for (const fact& each : state.facts) {
    if (each.what != about::kept_store) break;
    add(made.seen, each.known);
    if (each.rank_index != fact::unranked) add(made.ordered, state.ranks[each.rank_index][rank::strong]);
  }
  return made;
}

void view_table::open(id views, knowledge& into) const {
  const words all = views_.all<std::uint32_t>(views);
  into.clear();
  into.race_steps.clear();
  into.running = all[1] % (1U << max_threads);
  into.has_fenced = (all[1] >> max_threads & 1U) != 0;
  std::memcpy(into.lets_go.data(), &all[2], sizeof(into.lets_go));
  const std::uint32_t* next = &all[2 + std::tuple_size_v<packed_kinds>];
  for (unsigned count = all[1] >> store_count_shift; count > 0; --count) {
    const std::uint32_t word = *next++;
    kept_store& added = into.stores.emplace_back(
        kept_store{(word >> 11U) % knowledge::most_cells, *next++, (word & 4U) != 0, (word & 2U) != 0, (word & 1U) != 0,
                   static_cast<std::uint8_t>(word % awaited_bit >> 3U), static_cast<std::uint8_t>(word >> 28U),
                   (word & awaited_bit) != 0});
    if (added.is_awaited) added.notifications = static_cast<std::uint8_t>(*next++);
  }
  for (next = all.data() + std::bit_cast<lengths>(all[0]).of_stores; next != all.data() + all.size();
       next = packed_fact(next).end()) {
    const packed_fact own(next);
    fact& added = into.add(static_cast<about>(own.key() >> 25U), (own.key() >> 8U) % knowledge::most_cells,
                           own.key() % ranked_bit, own.is_ranked());
    for (unsigned piece = 0; piece < own.known().size(); ++piece) added.known.add_piece(piece, own.known()[piece]);
    unsigned piece = 0;
    for (words left = ranks_.all<std::uint32_t>(own.rank()); !left.empty();
         left = left.subspan(rank::layers), ++piece) {
      for (unsigned layer = 0; layer < rank::layers; ++layer) into.ranks.back()[layer].add_piece(piece, left[layer]);
    }
  }
}

words view_table::front_of(id views, std::uint16_t lengths::* length) const noexcept {
  const words all = views_.all<std::uint32_t>(views);
  return all.first(std::bit_cast<lengths>(all.front()).*length).subspan(1);
}

bool view_table::decide_alike(id one, id other) const noexcept {
  return std::ranges::equal(front_of(one, &lengths::of_what_decides), front_of(other, &lengths::of_what_decides));
}

// As knowledge::covers(), for each of the other's facts. Both lists are in the order of their keys.
bool view_table::covers(id one, id other) const noexcept {
  const words stores = front_of(one, &lengths::of_stores);
  if (!std::ranges::equal(stores, front_of(other, &lengths::of_stores))) return false;
  const words own_facts = views_.all<std::uint32_t>(one).subspan(1 + stores.size());
  const words their_facts = views_.all<std::uint32_t>(other).subspan(1 + stores.size());
  const std::uint32_t* first = own_facts.data();
  const std::uint32_t* const last = first + own_facts.size();
  for (const std::uint32_t* next = their_facts.data(); next != their_facts.data() + their_facts.size();
       next = packed_fact(next).end()) {
    const packed_fact theirs(next);
    while (first != last && packed_fact(first).key() < theirs.key()) first = packed_fact(first).end();
    for (const std::uint32_t* each = first;; each = packed_fact(each).end()) {
      const packed_fact own(each);
      if (each == last || own.key() != theirs.key()) return false;
      if (is_within(own.known(), theirs.known()) && rank_covers(own.rank(), theirs.rank())) break;
    }
  }
  return true;
}

bool view_table::rank_covers(id one, id other) const noexcept {
  if (one == other) return true;
  const words less = ranks_.all<std::uint32_t>(one);
  const words more = ranks_.all<std::uint32_t>(other);
  for (unsigned index = 0; index < std::max(less.size(), more.size()); ++index) {
    const std::uint32_t own = word_or_zero(less, index);
    const std::uint32_t theirs = word_or_zero(more, index);
    if ((rank::is_of_causes(index % rank::layers) ? theirs & ~own : own & ~theirs) != 0) return false;
  }
  return true;
}

}  // namespace aqs::check::detail
