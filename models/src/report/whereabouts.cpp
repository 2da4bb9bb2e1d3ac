#include "whereabouts.hpp"

#include <algorithm>
#include <bit>

#include "image/symbols.hpp"
#include "machine/borrowed_thread.hpp"
#include "machine/fiber.hpp"
#include "names.hpp"

namespace aqs::check::detail {
void whereabouts::capture() {
  const fiber& own = fiber::at(scene_.current);
  stacks_[scene_.current] = capture_stack(own.top() - own.usable_bytes(), own.top());
}

void whereabouts::note_end(extent place) {
  for (const stack_frame& frame : stacks_[scene_.current]) {
    if (place.end() <= frame.stack_pointer || frame.start + place.size < place.start) continue;
    for (const variable& each : all_locals_of(frame)) {
      if (!place.holds(each.address)) continue;
      ended_.erase(ended_.lower_bound(each.address), ended_.lower_bound(each.address + each.type.size()));
      ended_.emplace(each.address, each);
    }
  }
}

void whereabouts::note_start(unsigned parent, unsigned child) {
  trace_line start{.thread = parent};
  place(start, stacks_[parent]);
  origins_[child] = start.users;
}

void whereabouts::place(trace_line& line, const call_stack& frames) const {
  const std::vector<const source_place*> all = places_of(frames);
  const auto users = std::ranges::find_if(all, &source_place::is_the_users);
  const auto written = std::ranges::find_if(
      all, [](const source_place* each) { return !each->file.empty() && !each->is_the_checkers(); });
  if (line.place.empty() && written != all.end()) {
    line.place = short_place((*written)->file, (*written)->line);
    line.function = (*written)->function;
  }
  if (users == all.end()) {
    line.users = all.empty() ? nullptr : origins_[line.thread];
    if (line.users != nullptr) line.callee = trace_line::no_call;
    return;
  }
  line.users = *users;
  line.callers.assign(all.rbegin(), std::reverse_iterator(users));
  if (users == all.begin() || users[-1]->is_the_checkers()) return;
  line.callee = users[-1]->function;
  if (line.callee.starts_with("__wrap_")) line.callee.clear();
}

std::string whereabouts::place_of(unsigned thread) const {
  trace_line here{.thread = thread};
  place(here, stacks_[thread]);
  return here.users != nullptr ? short_place(here.users->file, here.users->line) : "";
}

std::optional<expression> whereabouts::name_of(extent wanted, const block_finder& block_at) const {
  std::vector<variable> roots;
  const program& subject = scene_.subject;
  if (const void* const instance = scene_.shared.instance;
      instance != nullptr && !subject.is_a_model && scene_.blocks.find(address_of(instance))) {
    if (const std::optional<die> type = first_type_argument(std::bit_cast<std::uintptr_t>(subject.destroy)))
      roots.push_back({"", *type, address_of(instance)});
  }
  for (unsigned turn = 0; turn < max_threads; ++turn) {
    const unsigned thread = (scene_.current + turn) % max_threads;
    const bool has_its_own = scene_.is_instrumented() && !borrowed_thread::at(thread).variables().empty();
    add_variables(stacks_[thread], has_its_own ? borrowed_thread::at(thread).variables().front().start : 0, roots);
  }
  std::optional<expression> found = expression_for(wanted, roots, block_at);
  if (found && !found->text.empty()) return found;
  if (const auto next = ended_.upper_bound(wanted.start); next != ended_.begin()) {
    const variable& last = std::prev(next)->second;
    if (wanted.end() <= last.address + last.type.size()) return expression_for(wanted, {&last, 1}, block_at);
  }
  const symbol* const global = symbol_at(wanted.start);
  if (global == nullptr) return std::nullopt;
  const std::string name = plain_name(global->name);
  return expression{.text = name.starts_with("std::") ? "a word of the standard library's" : name};
}

}  // namespace aqs::check::detail
