#include "recorder.hpp"

#include <algorithm>
#include <cstring>

#include "machine/borrowed_thread.hpp"

namespace aqs::check::detail {

namespace {

/// An address at which no object can be.
std::uintptr_t name_of_block(std::uintptr_t start) noexcept { return start + 1; }

}  // namespace

void recorder::start(part_source& source, std::optional<std::uint64_t> old_value, unsigned woken) {
  source_ = &source;
  touched_.clear();
  events_.clear();
  old_value_ = old_value;
  listed_.reset();
  is_first_ = uses_an_atomic(scene_.threads.own_record(scene_.current).pending.code.what);
  woken_ = woken;
}

void recorder::add_writes(std::vector<assignment>& writes) {
  for (const touched& each : touched_) {
    const id now = each.is_alive ? cells_.contents_of(each, each.newest) : 0;
    if (now != each.found) writes.push_back({first_cell_position(scene_.threads.size()) + each.cell, now});
  }
}

bool recorder::has_left_an_object(const fiber& own) const {
  return std::ranges::any_of(directory_, [&own](const entry& each) {
    return each.what != standing::lingering && own.holds(each.address) && own.has_left(each.address);
  });
}

void recorder::save(byte_stack& out) const {
  out.push(directory_.size());
  out.push(directory_.data(), directory_.size() * sizeof(entry));
}

void recorder::restore(byte_reader& in) {
  directory_.resize(in.read<std::size_t>());
  in.read(directory_.data(), directory_.size() * sizeof(entry));
}

void recorder::synchronize(unsigned running_mask) {
  events_.push_back({.what = deed::synchronize, .cell = running_mask});
}

bool recorder::is_weak_now() const {
  const bool has_company = scene_.is_instrumented() ? !scene_.is_alone() : scene_.shared.stage == phase::running;
  return scene_.how.memory == memory_model::weak && has_company;
}

recorder::touched& recorder::touch(std::uintptr_t address) const {
  const auto known = std::ranges::find(touched_, address, &touched::address);
  if (known != touched_.end()) return *known;
  touched& added = touched_.emplace_back();
  added.address = address;
  added.cell = cells_.at(address);
  added.found = source_->part_at(first_cell_position(scene_.threads.size()) + added.cell);
  added.is_alive = added.found != 0;
  const cells::contents held = cells_[added.found];
  added.kind = held.kind;
  added.type = held.type;
  added.newest = held.value;
  added.extent = held.type.size;
  return added;
}

const object* recorder::find(std::uintptr_t address) const {
  const touched& found = touch(address);
  return found.is_alive ? &found : nullptr;
}

std::vector<const object*> recorder::atomics() const {
  std::vector<const object*> all;
  for (const entry& each : directory_) {
    if (each.what == standing::atomic || each.what >= standing::atomic_in_place) all.push_back(&touch(each.address));
  }
  return all;
}

event& recorder::note(deed what, const object& target) {
  const auto& whole = static_cast<const touched&>(target);
  const std::optional<heap::block> block =
      heap::is_in_a_node(target.address) ? scene_.blocks.find(target.address) : std::nullopt;
  return events_.emplace_back(event{.what = what,
                                    .type = whole.is_alive ? cells_.type_of(target) : std::uint16_t{0},
                                    .cell = whole.cell,
                                    .block = block ? cells_.at(name_of_block(heap::start_of(*block))) : no_cell});
}

void recorder::end_all(deed how, std::uintptr_t start, std::size_t size, bool overlapping) {
  std::erase_if(directory_, [&](const entry& each) {
    if (each.address >= start + size || (overlapping ? each.address + each.extent <= start : each.address < start))
      return false;
    touched& ended = touch(each.address);
    note(how, ended);
    ended.is_alive = false;
    return true;
  });
}

bool recorder::create(unsigned /*thread*/, std::uintptr_t address, std::uint64_t kind, opcode type,
                      std::uint64_t value) {
  const bool is_atomic = type.what == operation::create_atomic;
  const auto extent = static_cast<std::uint32_t>(is_atomic ? sizeof(cell) : value);
  end_all(deed::destroy, address, extent, true);
  directory_.insert(std::ranges::upper_bound(directory_, address, {}, &entry::address),
                    {address, extent, is_atomic ? standing::atomic : standing::variable});
  touched& made = touch(address);
  made.kind = kind;
  made.type = type;
  made.type.line = 0;
  made.newest = is_atomic ? value : 0;
  made.is_alive = true;
  note(deed::create, made).order = type.order;
  std::memset(pointer_to(address), 0, sizeof(cell));
  return true;
}

bool recorder::destroy(unsigned /*thread*/, const object& target, bool lingers) {
  std::memset(pointer_to(target.address), poison, sizeof(cell));
  const auto listed = std::ranges::lower_bound(directory_, target.address, {}, &entry::address);
  listed->what = standing::lingering;
  lingers = lingers && (scene_.is_instrumented() ? !scene_.is_alone() : scene_.shared.stage == phase::running);
  if (!lingers) directory_.erase(listed);
  note(deed::destroy, target).flags = lingers ? event::lingers : 0;
  touch(target.address).is_alive = false;
  return true;
}

bool recorder::destroy_all_in(unsigned /*thread*/, std::uintptr_t start, std::size_t size) {
  end_all(deed::destroy, start, size, false);
  if (heap::is_in_a_node(start)) events_.push_back({.what = deed::free, .cell = touch(name_of_block(start)).cell});
  return true;
}

void recorder::forget_all_in(std::uintptr_t start, std::size_t size) { end_all(deed::forget, start, size, false); }

void recorder::list_placings(unsigned /*thread*/, const object& target, opcode code, std::uint64_t expected,
                             std::vector<placing>& all) {
  listed_ = code;
  const std::size_t age = old_value_ ? 1 : 0;
  const std::uint64_t value = old_value_.value_or(target.newest);
  const bool writes = !only_reads(code.what) && (!compares(code.what) || value == expected);
  all.assign(1, {age, value, writes, false});
  if (writes && code.what == operation::compare_exchange_weak) all.push_back({age, value, false, true});
}

bool recorder::is_token_of(unsigned thread, const object& owner) const {
  if (owner.type.role == in_place) return owner.newest == borrowed_thread::at(thread).pointer();
  return scene_.threads.thread_with_token(owner.newest) == thread;
}

event& recorder::note_access(deed what, const object& target, access done) {
  event& noted = note(what, target);
  noted.order = static_cast<std::uint8_t>(done.order);
  if (const std::optional<opcode> code = std::exchange(listed_, std::nullopt)) {
    if (only_reads(code->what) || compares(code->what)) noted.read_order = code->failure_order;
    if (!only_reads(code->what)) noted.follow_order = code->order;
  }
  const bool meets_a_token =
      is_an_owner(target.type) && what != deed::load && target.newest != 0 && !is_token_of(done.thread, target);
  noted.flags = (done.is_informed ? event::is_informed : 0U) |
                (std::exchange(is_first_, false) ? event::is_first : 0U) | (meets_a_token ? event::meets_a_token : 0U);
  old_value_.reset();
  return noted;
}

bool recorder::store(const object& target, access done, std::uint64_t value, bool is_modification) {
  const bool changes_nothing = is_modification && value == (done.age == 0 ? target.newest : old_value_);
  event& noted = note_access(is_modification ? deed::modify : deed::store, target, done);
  noted.flags |= changes_nothing ? event::changes_nothing : std::uint8_t{0};
  noted.before = cells_.contents_of(target, target.newest);
  noted.after = cells_.contents_of(target, value);
  if (done.age == 0) touch(target.address).newest = value;
  return true;
}

void recorder::fence(unsigned /*thread*/, std::memory_order order) {
  events_.push_back({.what = deed::fence, .order = static_cast<std::uint8_t>(order)});
}

void recorder::wake(unsigned /*notifier*/, unsigned waiter, const object& target) {
  event& noted = events_.back().what == deed::notify ? events_.back() : note(deed::notify, target);
  noted.woken |= static_cast<std::uint8_t>(1U << waiter);
}

void recorder::keep_notification(unsigned /*notifier*/, const object& target, bool to_all) {
  note(deed::notify, target).flags = to_all ? event::is_kept | event::is_to_all : event::is_kept;
}

bool recorder::take_notification(unsigned waiter, const object& target) {
  note(deed::wait, target);
  return may_wake(waiter, waiter, target);
}

const object& recorder::adopt(const object& found) {
  if (old_value_) throw beyond_reach();
  end_in_place(found.address, found.extent);
  directory_.insert(std::ranges::upper_bound(directory_, found.address, {}, &entry::address),
                    {found.address, static_cast<std::uint32_t>(found.extent),
                     found.type.role == in_place ? standing::atomic_in_place : standing::meeting});
  touched& made = touch(found.address);
  static_cast<object&>(made) = found;
  made.is_alive = true;
  return made;
}

bool recorder::overlaps_an_atomic(std::uintptr_t start, std::size_t size) const {
  return std::ranges::any_of(directory_, [=](const entry& each) {
    return each.what == standing::atomic_in_place && each.address < start + size && each.address + each.extent > start;
  });
}

void recorder::end_in_place(std::uintptr_t start, std::size_t size) {
  std::erase_if(directory_, [&](const entry& each) {
    if (each.what < standing::atomic_in_place || each.address >= start + size || each.address + each.extent <= start)
      return false;
    touched& ended = touch(each.address);
    note(deed::forget, ended);
    ended.is_alive = false;
    return true;
  });
}

void recorder::start_thread(unsigned /*parent*/, unsigned child) {
  events_.push_back({.what = deed::start_thread, .cell = child});
}

std::span<const shadow::piece> recorder::pieces_of(const byte_access& made) {
  pieces_.clear();
  bytes_.split(made, pieces_);
  return pieces_;
}

// Between two operations, a use that is repeated adds nothing.
void recorder::add_use(const shadow::piece& used, use how, std::uint8_t flags) {
  constexpr std::ptrdiff_t furthest_back = 64;
  const event added{
      .what = deed::use_bytes, .flags = flags, .order = static_cast<std::uint8_t>(how), .cell = used.number};
  for (auto earlier = events_.rbegin();
       earlier != events_.rend() && earlier->what == deed::use_bytes && earlier - events_.rbegin() < furthest_back;
       ++earlier) {
    if (*earlier == added) return;
    if (earlier->cell == added.cell && !earlier->has(event::is_recorded)) break;
  }
  events_.push_back(added);
}

std::optional<rival> recorder::use_bytes(const byte_access& made) {
  for (const shadow::piece& each : pieces_of(made))
    add_use(each, made.how, each.is_described ? event::is_checked | event::is_recorded : event::is_checked);
  return std::nullopt;
}

std::optional<rival> recorder::end_bytes(const byte_access& made) {
  for (const shadow::piece& each : pieces_of(made))
    add_use(each, made.how, made.is_an_end ? event::is_checked | event::ends_them : event::is_checked);
  return std::nullopt;
}

void recorder::begin_use(const byte_access& /*coming*/, bool is_of_an_atomic) {
  use_began_at_ = events_.size();
  may_contend_ = is_of_an_atomic;
}

// Only now is it known whether the operation has written.
std::optional<rival> recorder::end_use(const byte_access& made) {
  for (const shadow::piece& each : pieces_of(made)) {
    const unsigned before =
        (each.is_described ? event::is_recorded : 0U) | (may_contend_ && !each.is_contended ? event::may_contend : 0U);
    event used{.what = deed::use_bytes,
               .flags = event::is_checked,
               .order = static_cast<std::uint8_t>(made.how),
               .cell = each.number};
    events_.push_back(used);
    used.flags = static_cast<std::uint8_t>(before);
    if (before != 0) events_.insert(events_.begin() + static_cast<std::ptrdiff_t>(use_began_at_), used);
  }
  return std::nullopt;
}

}  // namespace aqs::check::detail
