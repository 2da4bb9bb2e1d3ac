#include "ending.hpp"

#include <algorithm>
#include <concepts>

#include "machine/borrowed_thread.hpp"
#include "machine/ordinary_runtime.hpp"
#include "view.hpp"

namespace aqs::check::detail {
namespace {

std::string listed(const std::vector<std::string>& items) {
  std::string text;
  for (const std::string& each : items) text += (text.empty() ? "" : " and ") + each;
  return text;
}

}  // namespace

void ending::learn(const request& asked, const step& done) {
  has_run_[done.thread] = true;
  if (uses_an_atomic(done.what)) {
    if (const expression& name = names_.of_atomic(done.address); !name.inner.empty())
      last_inside_[done.thread] = name.text;
  }
  if (done.what != operation::acquire && done.what != operation::release && done.what != operation::glance) return;
  const act what = act_of(done.on);
  if (what == act::wait)
    waited_on_[done.thread] = names_.of_object(done.address != nullptr ? done.address : pointer_to(asked.second));
  if (what == act::meet) waited_on_[done.thread] = names_.of_object(done.address);
  if (what == act::lock || what == act::lock_shared)
    holds_.push_back({names_.of_object(done.address), done.thread, done.address});
  if (what != act::unlock) return;
  const auto held = std::ranges::find_if(
      holds_, [&](const hold& each) { return each.thread == done.thread && each.address == done.address; });
  if (held != holds_.end()) holds_.erase(held);
}

// An aqs lock has its holder's token in an atomic.
std::vector<ending::hold> ending::all_holds() const {
  std::vector<hold> all = holds_;
  for (const object* const each : machine_.model().atomics()) {
    std::optional<unsigned> holder =
        each->type.role == field::owner ? machine_.threads().thread_with_token(each->newest) : std::nullopt;
    if (const borrowed_thread* const real =
            each->type.role == in_place ? borrowed_thread::holding(each->newest) : nullptr)
      holder = real->index();
    if (!holder) continue;
    const expression& name = names_.of_atomic(pointer_to(each->address));
    if (!name.inner.empty()) all.push_back({name.text, *holder, nullptr});
  }
  return all;
}

std::string ending::describe_await(unsigned thread, const std::vector<hold>& holds) const {
  const request asked = machine_.threads().pending(thread);
  const auto held_by = [&holds](const std::string& lock) {
    std::vector<std::string> holders;
    for (const hold& each : holds) {
      if (each.lock == lock) holders.push_back("thread " + std::to_string(each.thread));
    }
    return lock + (holders.empty() ? "" : ", held by " + listed(holders));
  };
  if (asked.code.what != operation::await) return "waits for " + held_by(last_inside_[thread]);
  switch (act_of(asked.code.role)) {
    case act::join: return "waits for thread " + std::to_string(asked.code.size) + " to end";
    case act::nap: return "sleeps";
    case act::wake:
      return waited_on_[thread].starts_with("block ") && !last_inside_[thread].empty()
                 ? "waits for " + held_by(last_inside_[thread])
                 : "waits on " + held_by(waited_on_[thread]);
    default: return "waits for " + held_by(names_.of_object(pointer_to(address_of(asked.address) - asked.code.size)));
  }
}

std::string ending::describe_waiting(unsigned thread, const std::vector<hold>& holds) const {
  const step next = machine_.threads().next(thread);
  if (next.what == operation::finish) return "has finished";
  if (next.what == operation::start && threads_.stack_of(thread).empty())
    return thread == 0 && machine_.now().subject.is_a_model ? "has finished" : "has not started";
  const std::string users = threads_.place_of(thread);
  if (!machine_.threads().is_blocked(thread)) {
    const std::string place = users.empty() ? short_place(next.where.file, next.where.line) : users;
    return place.empty() ? "is running" : "is running, at " + place;
  }
  const std::string at = users.empty() ? "" : ", at " + users;
  if (!machine_.threads().is_asleep(thread))
    return "waits for thread " + std::to_string(next.written) + " to park" + at;
  if (next.what == operation::wait)
    return "sleeps on " + names_.of_cell(next.address) + ", and waits to be notified" + at;
  if (next.what == operation::await || (next.on == field::parker && !last_inside_[thread].empty()))
    return describe_await(thread, holds) + at;
  return "sleeps on " + names_.of_cell(next.address) + ", and waits to be unparked" + at;
}

std::vector<std::string> ending::lines() const {
  std::vector<std::string> all;
  const std::vector<hold> holds = all_holds();
  for (unsigned thread = 0; thread < machine_.threads().size(); ++thread) {
    if (thread >= machine_.now().subject.threads && !has_run_[thread] && machine_.threads().has_finished(thread))
      continue;
    std::vector<std::string> held;
    for (const hold& each : holds) {
      if (each.thread == thread) held.push_back(each.lock);
    }
    all.push_back("thread " + std::to_string(thread) + (held.empty() ? " " : " holds " + listed(held) + ", and ") +
                  describe_waiting(thread, holds));
  }
  for (const queue_view& queue : view(machine_).queues()) {
    std::string text = names_.of_cell(queue.address) + ": state " + std::to_string(queue.state) +
                       (queue.flag ? ", flag set" : ", flag clear");
    for (const node_view& node : queue.chain) {
      text += (&node == queue.chain.data() ? "; queue: " : " <- ") + names_.of_pointee(node.address) + " (";
      text += (node.address == queue.head ? "head" : "thread " + std::to_string(node.thread)) + ", " +
              status_name(node.status) + ')';
    }
    all.push_back(text);
  }
  return all;
}

}  // namespace aqs::check::detail
