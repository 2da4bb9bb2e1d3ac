#include "races.hpp"

#include <algorithm>

namespace aqs::check::detail {

id races::compute(id set, bool is_own, id list, unsigned symmetry) {
  work_.clear();
  add_all(set);
  const std::span<const race_step> steps = lists_.all<race_step>(list);
  for (const race_step& each : steps) {
    if (!apply(each, steps.back().from, is_own)) return raced;
  }
  for (last_access& each : work_) {
    if (symmetry == 0) break;
    each.cell = renamer_.symmetries().cell_under(symmetry, each.cell);
    each.known = renamer_.image(each.known, symmetry);
  }
  return keep();
}

bool races::apply(const race_step& next, unsigned thread, bool is_own) {
  using enum race_step::kind;
  const bool is_of_writes = next.what == follow_writes || next.what == contend_with_writes || next.what == add_write ||
                            next.what == drop_writes;
  const auto is_meant = [&](const last_access& each) {
    return each.cell == next.cell && (each.is_a_write != 0) == is_of_writes;
  };
  const auto is_unknown = [&](const last_access& each) { return is_meant(each) && !each.known.has(thread); };
  switch (next.what) {
    case pass:
    case move:
    case wipe:
      for (last_access& each : work_) {
        if (next.what == move) each.known.remove(next.to);
        if (next.what != wipe) each.known.add(next.to, each.known.has(next.from));
        if (next.what != pass) each.known.remove(next.from);
      }
      break;
    case follow_writes:
    case follow_reads: return std::ranges::none_of(work_, is_unknown);
    case contend_with_writes:
    case contend_with_reads:
      if (std::ranges::any_of(work_, is_unknown)) contended_.insert((next.cell - first_cell_of_a_piece) / 2);
      break;
    case add_write:
    case set_read:
      if (!is_own) break;
      if (next.what == set_read) std::erase_if(work_, is_meant);
      work_.emplace_back(last_access{next.cell, is_of_writes ? 1U : 0U, {}}).known.add(thread);
      break;
    case drop_writes:
    case drop_reads: std::erase_if(work_, is_meant); break;
    case drop_all: work_.clear(); break;
    case end: std::erase_if(work_, [&](const last_access& each) { return each.known.has_threads(next.cell); }); break;
  }
  return true;
}

id races::pool(id one, id other) {
  work_.clear();
  add_all(one);
  add_all(other);
  return keep();
}

void races::add_all(id set) {
  const std::span<const std::uint32_t> words = sets_.all<std::uint32_t>(set);
  for (auto next = words.begin(); next != words.end();) {
    const std::uint32_t head = *next++;
    last_access& added = work_.emplace_back(last_access{head >> 5U, head >> 4U & 1U, {}});
    for (unsigned piece = 0; piece < head % 16; ++piece) added.known.add_piece(piece, *next++);
  }
}

id races::keep() {
  constexpr std::size_t most_facts = 4096;
  if (work_.size() > most_facts) throw beyond_reach();
  // A subset sorts before its supersets, which it covers.
  std::ranges::sort(work_);
  words_.clear();
  for (auto first = work_.begin(), each = first; each != work_.end(); ++each) {
    if (each->cell != first->cell || each->is_a_write != first->is_a_write) first = each;
    if (std::any_of(first, each, [&](const last_access& less) { return each->known.has_all_of(less.known); })) continue;
    const unsigned width = each->known.width();
    words_.push_back(each->cell << 5U | each->is_a_write << 4U | width);
    for (unsigned piece = 0; piece < width; ++piece) words_.push_back(each->known.piece(piece));
  }
  return sets_.intern_all<std::uint32_t>(words_);
}

}  // namespace aqs::check::detail
